/* generate_key, extract_public_key and extract_public_key_digest. */
#include <sys/stat.h>

#include "avb/cmd/verbs.h"
#include "common/digest/sha.h"
#include "common/log.h"

static struct cli_number bits = { .value = 4096 };

static struct error *generate_key(UNUSED const struct strvec *operands)
{
	AUTO(buf_free) struct buf pem = { 0 };
	struct stat status;

	/* A lost key cannot be made again. */
	if (!stat(avb_options.output, &status) && S_ISREG(status.st_mode) && status.st_size)
		return error_code(EEXIST, "will not replace %s", avb_options.output);
	if (isatty(STDERR_FILENO))
		log_info("looking for two primes; for 8192 bits this can take minutes");
	TRY(avb_key_generate((unsigned)MIN(bits.value, UINT32_MAX), &pem));
	umask(S_IRWXG | S_IRWXO);
	return avb_emit(&pem);
}

static struct error *extract_public_key(UNUSED const struct strvec *operands)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };

	TRY(avb_protect_input(avb_options.signer.key_path));
	TRY(avb_key_load(&key, avb_options.signer.key_path));
	return avb_emit(&key.public_key);
}

static struct error *extract_public_key_digest(UNUSED const struct strvec *operands)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	AUTO(buf_free) struct buf hex = { 0 };
	uint8_t digest[SHA256_SIZE];

	TRY(avb_protect_input(avb_options.signer.key_path));
	TRY(avb_key_load(&key, avb_options.signer.key_path));
	digest_of(avb_span_of(&key.public_key), digest);
	buf_hex(&hex, digest, sizeof(digest));
	return avb_emit(&hex);
}

static const struct cli_option generate_options[] = {
	{ "bits", "N", "2048, 4096 (the default) or 8192", .number = &bits },
	{ "output", "FILE", "The PEM file to create", .required = true,
	  .text = &avb_options.output },
	{ 0 },
};

static const struct cli_option extract_options[] = {
	{ "key", "FILE", "A private or public RSA key", .required = true,
	  .text = &avb_options.signer.key_path },
	{ "output", "FILE", "The file to write", .required = true, .text = &avb_options.output },
	{ 0 },
};

const struct cli_verb avb_verb_generate_key = {
	.name = "generate_key",
	.summary = "Make a private RSA key",
	.example = "avb generate_key --bits 4096 --output key.pem",
	.options = generate_options,
	.run = generate_key,
};

const struct cli_verb avb_verb_extract_public_key = {
	.name = "extract_public_key",
	.summary = "Write a public key in AVB's form, for bootloaders, chains and avb_keys=",
	.example = "avb extract_public_key --key key.pem --output key.avbpubkey",
	.options = extract_options,
	.run = extract_public_key,
};

const struct cli_verb avb_verb_extract_public_key_digest = {
	.name = "extract_public_key_digest",
	.summary = "Write the SHA-256 of that public key, in hex",
	.example = "avb extract_public_key_digest --key key.pem --output key.sha256",
	.options = extract_options,
	.run = extract_public_key_digest,
};
