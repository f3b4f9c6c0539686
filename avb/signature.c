/*
 * Checks a vbmeta's signature. mbedTLS does the arithmetic, and the result is compared whole with
 * the one message that is right, so nothing that an attacker chose is ever parsed.
 */
#include "avb/signature.h"

#include <limits.h>
#include <mbedtls/bignum.h>

#include "avb/format.h"
#include "avb/hash.h"
#include "common/str.h"

/* The DER that goes before a digest (RFC 8017, 9.2). */
static const uint8_t sha256_prefix[] = { 0x30, 0x31, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01,
					 0x65, 0x03, 0x04, 0x02, 0x01, 0x05, 0x00, 0x04, 0x20 };
static const uint8_t sha512_prefix[] = { 0x30, 0x51, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01,
					 0x65, 0x03, 0x04, 0x02, 0x03, 0x05, 0x00, 0x04, 0x40 };

void avb_signature_message(const struct avb_algorithm *algorithm, const uint8_t *digest,
			   uint8_t *message)
{
	const struct avb_hash *hash = algorithm->hash;
	size_t digest_at = algorithm->key_bits / CHAR_BIT - hash->size;
	size_t prefix_at = digest_at - sizeof(sha256_prefix);

	memset(message, 0xff, prefix_at);
	message[0] = 0;
	message[1] = 1;
	message[prefix_at - 1] = 0;
	memcpy(message + prefix_at, hash == &avb_sha256 ? sha256_prefix : sha512_prefix,
	       sizeof(sha256_prefix));
	memcpy(message + digest_at, digest, hash->size);
}

/*
 * Taking the key's own 2^(2 * bits) mod n saves a long division, and rejects a key whose value is
 * wrong, as a bootloader would.
 */
static bool open_signature(const uint8_t *key, struct span signature, uint8_t *message)
{
	AUTO(mbedtls_mpi_free) mbedtls_mpi modulus, square, exponent, base, power;
	size_t size = signature.size;

	mbedtls_mpi_init(&modulus);
	mbedtls_mpi_init(&square);
	mbedtls_mpi_init(&exponent);
	mbedtls_mpi_init(&base);
	mbedtls_mpi_init(&power);
	return !mbedtls_mpi_read_binary(&modulus, key + KEY_AT_MODULUS, size) &&
	       !mbedtls_mpi_read_binary(&square, key + KEY_AT_MODULUS + size, size) &&
	       !mbedtls_mpi_read_binary(&base, signature.data, size) &&
	       !mbedtls_mpi_lset(&exponent, AVB_KEY_EXPONENT) &&
	       !mbedtls_mpi_exp_mod(&power, &base, &exponent, &modulus, &square) &&
	       !mbedtls_mpi_write_binary(&power, message, size);
}

unsigned avb_key_bits(struct span key)
{
	if (key.size < KEY_AT_MODULUS + 2 * sizeof(uint32_t))
		return 0;

	uint32_t bits = load_be32(key.data);
	size_t size = bits / CHAR_BIT;

	if (bits % CHAR_BIT || key.size != KEY_AT_MODULUS + 2 * size)
		return 0;

	const uint8_t *modulus = key.data + KEY_AT_MODULUS;
	uint32_t low_word = load_be32(modulus + size - sizeof(low_word));
	bool sound = low_word * load_be32(key.data + KEY_AT_INVERSE) == UINT32_MAX &&
		     memcmp(modulus + size, modulus, size) < 0;

	return sound ? bits : 0;
}

static struct error *bad_signature(const struct vbmeta *vbmeta, const char *cause)
{
	struct error *error = error_fault("avb-bad-signature", "%s: bad %s signature: %s",
					  vbmeta->name, vbmeta->algorithm->name, cause);

	error_fix(error, "flash the image again, or sign it again after editing it");
	return error;
}

static struct error *check_signature(const struct vbmeta *vbmeta, const uint8_t *digest)
{
	size_t size = vbmeta->algorithm->key_bits / CHAR_BIT;
	const uint8_t *key = vbmeta->public_key.data;
	uint8_t wanted[AVB_KEY_MAX_BYTES];
	uint8_t found[AVB_KEY_MAX_BYTES];

	if (avb_key_bits(vbmeta->public_key) != vbmeta->algorithm->key_bits)
		return bad_signature(vbmeta, "its public key is malformed");
	if (vbmeta->signature.size != size ||
	    memcmp(vbmeta->signature.data, key + KEY_AT_MODULUS, size) >= 0)
		return bad_signature(vbmeta, "it is out of range for the key");

	avb_signature_message(vbmeta->algorithm, digest, wanted);
	errno = 0;
	if (open_signature(key, vbmeta->signature, found) && !memcmp(wanted, found, size))
		return NULL;
	/* errno tells, since mbedTLS 2.28 overlooks one failed allocation and computes on. */
	if (errno == ENOMEM)
		return error_no_memory();
	return bad_signature(vbmeta, "it was not made by the vbmeta's public key");
}

static struct error *unverifiable(const struct vbmeta *vbmeta)
{
	uint32_t type = load_be32(vbmeta->bytes.data + HEADER_AT_ALGORITHM);
	struct error *error =
		type ? error_fault("avb-unknown-algorithm", "%s: vbmeta: unknown algorithm type %u",
				   vbmeta->name, type)
		     : error_fault("avb-unsigned", "%s: the vbmeta is not signed", vbmeta->name);

	error_fix(error, "make it with --algorithm and --key%s", type ? ", for RSA" : "");
	return error;
}

struct error *vbmeta_verify(const struct vbmeta *vbmeta)
{
	const struct avb_hash *hash = vbmeta->algorithm->hash;
	struct span header = { vbmeta->bytes.data, VBMETA_HEADER_SIZE };
	uint8_t digest[AVB_HASH_MAX_SIZE];

	if (!hash)
		return unverifiable(vbmeta);
	avb_hash_two(hash, header, vbmeta->auxiliary, digest);
	if (!span_equal(vbmeta->digest, (struct span){ digest, hash->size }))
		return bad_signature(vbmeta,
				     vbmeta->flags ? "the vbmeta was changed after signing, and a "
						     "disable flag is set"
						   : "the vbmeta was changed after signing");
	return check_signature(vbmeta, digest);
}

bool avb_signature_is_fault(const struct error *error)
{
	return error_is(error, "avb-unsigned") || error_is(error, "avb-bad-signature") ||
	       error_is(error, "avb-unknown-algorithm");
}

const char *avb_key_id(struct span public_key, char out[static AVB_KEY_ID_SIZE])
{
	uint8_t digest[AVB_HASH_MAX_SIZE];

	avb_hash_two(&avb_sha1, public_key, (struct span){ 0 }, digest);
	return str_hex(out, digest, avb_sha1.size);
}

struct error *vbmeta_check_key(const struct vbmeta *vbmeta, struct span key, const char *source)
{
	char id[AVB_KEY_ID_SIZE];

	if (span_equal(vbmeta->public_key, key))
		return NULL;

	struct error *error = error_fault("avb-key-mismatch", "%s: not signed by the key that %s",
					  vbmeta->name, source);

	error_wanted(error, "key %s", avb_key_id(key, id));
	error_found(error, "key %s", avb_key_id(vbmeta->public_key, id));
	error_fix(error, "use images from one build, or sign this one with that key");
	return error;
}
