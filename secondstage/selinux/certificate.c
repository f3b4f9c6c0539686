/* Walks a certificate as far as its RSA key, and leaves the arithmetic to mbedTLS. */
#include "secondstage/selinux/certificate.h"

#include <mbedtls/asn1.h>
#include <mbedtls/rsa.h>

#include "avb/hash.h"

#define SEQUENCE (MBEDTLS_ASN1_CONSTRUCTED | MBEDTLS_ASN1_SEQUENCE)
#define VERSION (MBEDTLS_ASN1_CONTEXT_SPECIFIC | MBEDTLS_ASN1_CONSTRUCTED)

/* The way to the key, by RFC 5280, 4.1. */
static const struct step {
	int tag;
	enum {
		ENTER,
		SKIP,
		SKIP_IF_PRESENT
	} move;
} way_to_key[] = {
	{ SEQUENCE, ENTER },            /* Certificate */
	{ SEQUENCE, ENTER },            /* tbsCertificate */
	{ VERSION, SKIP_IF_PRESENT },   /* version */
	{ MBEDTLS_ASN1_INTEGER, SKIP }, /* serialNumber */
	{ SEQUENCE, SKIP },             /* signature */
	{ SEQUENCE, SKIP },             /* issuer */
	{ SEQUENCE, SKIP },             /* validity */
	{ SEQUENCE, SKIP },             /* subject */
	{ SEQUENCE, ENTER },            /* subjectPublicKeyInfo */
	{ SEQUENCE, SKIP },             /* algorithm */
};

static bool read_key(struct span certificate, mbedtls_rsa_context *key)
{
	unsigned char *at = (unsigned char *)certificate.data;
	const unsigned char *end = at + certificate.size;
	AUTO(mbedtls_mpi_free) mbedtls_mpi modulus, exponent;
	size_t size;

	mbedtls_mpi_init(&modulus);
	mbedtls_mpi_init(&exponent);
	for (size_t i = 0; i < ARRAY_SIZE(way_to_key); i++) {
		const struct step *step = &way_to_key[i];

		if (!mbedtls_asn1_get_tag(&at, end, &size, step->tag))
			at += step->move == ENTER ? 0 : size;
		else if (step->move != SKIP_IF_PRESENT)
			return false;
	}
	return !mbedtls_asn1_get_bitstring_null(&at, end, &size) &&
	       !mbedtls_asn1_get_tag(&at, end, &size, SEQUENCE) &&
	       !mbedtls_asn1_get_mpi(&at, end, &modulus) &&
	       !mbedtls_asn1_get_mpi(&at, end, &exponent) &&
	       !mbedtls_rsa_import(key, &modulus, NULL, NULL, NULL, &exponent) &&
	       !mbedtls_rsa_check_pubkey(key);
}

struct error *certificate_verify(struct span certificate, struct span message,
				 struct span signature)
{
	AUTO(mbedtls_rsa_free) mbedtls_rsa_context key;
	uint8_t digest[AVB_HASH_MAX_SIZE];

	mbedtls_rsa_init(&key, MBEDTLS_RSA_PKCS_V15, 0);
	if (!certificate.size || !read_key(certificate, &key))
		return error_fault("certificate-damaged", "the certificate holds no RSA key");
	avb_hash_two(&avb_sha256, message, (struct span){ 0 }, digest);
	if (signature.size != mbedtls_rsa_get_len(&key) ||
	    mbedtls_rsa_pkcs1_verify(&key, NULL, NULL, MBEDTLS_RSA_PUBLIC, MBEDTLS_MD_SHA256,
				     (unsigned)avb_sha256.size, digest, signature.data))
		return error_fault("signature-mismatch",
				   "the signature was not made for it with the certificate's key");
	return NULL;
}
