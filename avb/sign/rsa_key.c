/* RSA keys through mbedTLS, and the form in which AVB stores their public half. */
#include "avb/sign/rsa_key.h"

#include <limits.h>
#include <mbedtls/error.h>
#include <mbedtls/platform_util.h>
#include <sys/random.h>

#include "avb/format.h"
#include "avb/signature.h"
#include "common/file.h"
#include "common/text.h"

#define KEY_FILE_MAX_SIZE (64 * KIB)
#define DER_SEQUENCE 0x30
#define PEM_MAX_SIZE 8192
/* Each step of Newton's method doubles the right bits, and an odd number starts with three. */
#define INVERSE_STEPS 4

static struct error *from_mbedtls(int status)
{
	char text[256];

	if (!status)
		return NULL;
	mbedtls_strerror(status, text, sizeof(text));
	return error_new("%s", text);
}

struct error *avb_random(void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = getrandom((uint8_t *)data + done, size - done, 0);

		if (got < 0 && errno != EINTR)
			return error_errno("cannot get random bytes");
		done += (size_t)MAX(got, 0);
	}
	return NULL;
}

static int random_for_mbedtls(UNUSED void *context, unsigned char *data, size_t size)
{
	AUTO(error_release) struct error *error = avb_random(data, size);

	return error ? MBEDTLS_ERR_RSA_RNG_FAILED : 0;
}

static struct error *check_bits(size_t bits)
{
	const struct avb_algorithm *algorithm;

	for (uint32_t type = 1; (algorithm = avb_algorithm_by_type(type)); type++) {
		if (algorithm->key_bits == bits)
			return NULL;
	}
	return error_new("AVB takes RSA keys of 2048, 4096 or 8192 bits, not %zu", bits);
}

static struct error *encode_public(struct avb_key *key, const mbedtls_mpi *modulus)
{
	size_t size = key->bits / CHAR_BIT;
	uint8_t *out = TRY_ALLOC(buf_extend(&key->public_key, KEY_AT_MODULUS + 2 * size));
	AUTO(mbedtls_mpi_free) mbedtls_mpi square;

	mbedtls_mpi_init(&square);
	TRY(from_mbedtls(mbedtls_mpi_set_bit(&square, 2 * (size_t)key->bits, 1)));
	TRY(from_mbedtls(mbedtls_mpi_mod_mpi(&square, &square, modulus)));
	TRY(from_mbedtls(mbedtls_mpi_write_binary(modulus, out + KEY_AT_MODULUS, size)));
	TRY(from_mbedtls(mbedtls_mpi_write_binary(&square, out + KEY_AT_MODULUS + size, size)));

	uint32_t low_word = load_be32(out + KEY_AT_MODULUS + size - sizeof(low_word));
	uint32_t inverse = low_word;

	for (int i = 0; i < INVERSE_STEPS; i++)
		inverse *= 2 - low_word * inverse;
	store_be32(out, key->bits);
	store_be32(out + KEY_AT_INVERSE, -inverse);
	return NULL;
}

static struct error *parse_standard(struct avb_key *key, const uint8_t *bytes, size_t size)
{
	key->is_private = !mbedtls_pk_parse_key(&key->context, bytes, size, NULL, 0);
	if (!key->is_private) {
		mbedtls_pk_free(&key->context);
		if (mbedtls_pk_parse_public_key(&key->context, bytes, size))
			return error_new("not a key in PEM, DER or AVB form");
	}
	if (mbedtls_pk_get_type(&key->context) != MBEDTLS_PK_RSA)
		return error_new("not an RSA key");

	const mbedtls_rsa_context *rsa = mbedtls_pk_rsa(key->context);

	key->bits = (unsigned)mbedtls_mpi_bitlen(&rsa->N);
	TRY(check_bits(key->bits));
	if (mbedtls_mpi_cmp_int(&rsa->E, AVB_KEY_EXPONENT))
		return error_new("AVB takes only keys whose public exponent is %d",
				 AVB_KEY_EXPONENT);
	return encode_public(key, &rsa->N);
}

static struct error *parse_pem(struct avb_key *key, const struct buf *file)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct text text;

	TRY(text_from_memory(&text, &arena, "as PEM", file->data, file->size));
	if (strstr(text.rest, "ENCRYPTED"))
		return error_new("the key is encrypted; decrypt it, or use --signing_helper");

	/* mbedTLS takes PEM only with its NUL. */
	size_t size = strlen(text.rest) + 1;
	struct error *error = parse_standard(key, (const uint8_t *)text.rest, size);

	mbedtls_platform_zeroize(text.rest, size);
	return error;
}

static struct error *parse_key(struct avb_key *key, const struct buf *file)
{
	if (file->size && file->data[0] == DER_SEQUENCE)
		return parse_standard(key, file->data, file->size);
	key->bits = avb_key_bits(avb_span_of(file));
	if (!key->bits)
		return parse_pem(key, file);
	TRY(check_bits(key->bits));
	buf_append(&key->public_key, file->data, file->size);
	return buf_check(&key->public_key);
}

struct error *avb_key_load(struct avb_key *key, const char *path)
{
	AUTO(buf_free) struct buf file = { 0 };

	key->path = path;
	mbedtls_pk_init(&key->context);
	TRY(file_read(path, KEY_FILE_MAX_SIZE, &file));

	struct error *error = parse_key(key, &file);

	mbedtls_platform_zeroize(file.data, file.size);
	return error ? error_context(error_name(error, "avb-bad-key"), "%s", path) : NULL;
}

struct error *avb_key_sign(struct avb_key *key, const uint8_t *message, uint8_t *signature)
{
	if (!key->is_private)
		return error_fault(
			"avb-bad-key",
			"%s is a public key; signing needs the private one, or a signing "
			"helper",
			key->path);
	return from_mbedtls(mbedtls_rsa_private(mbedtls_pk_rsa(key->context), random_for_mbedtls,
						NULL, message, signature));
}

void avb_key_free(struct avb_key *key)
{
	mbedtls_pk_free(&key->context);
	buf_free(&key->public_key);
}

struct error *avb_key_generate(unsigned bits, struct buf *pem)
{
	AUTO(mbedtls_pk_free) mbedtls_pk_context context;
	unsigned char text[PEM_MAX_SIZE];

	mbedtls_pk_init(&context);
	TRY(check_bits(bits));
	TRY(from_mbedtls(mbedtls_pk_setup(&context, mbedtls_pk_info_from_type(MBEDTLS_PK_RSA))));
	TRY(from_mbedtls(mbedtls_rsa_gen_key(mbedtls_pk_rsa(context), random_for_mbedtls, NULL,
					     bits, AVB_KEY_EXPONENT)));
	TRY(from_mbedtls(mbedtls_pk_write_key_pem(&context, text, sizeof(text))));
	buf_puts(pem, (const char *)text);
	mbedtls_platform_zeroize(text, sizeof(text));
	return buf_check(pem);
}
