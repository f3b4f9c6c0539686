/* Reads RSA keys, makes them and signs with them. The caller frees a key that it loads. */
#pragma once

#include <mbedtls/pk.h>

#include "avb/vbmeta.h"

/* A zeroed one is empty. */
struct avb_key {
	const char *path;
	unsigned bits;
	struct buf public_key; /* as a vbmeta stores it */
	bool is_private;
	mbedtls_pk_context context;
};

/* Takes a private or public key as PEM or DER, or what extract_public_key writes. */
MUST_CHECK struct error *avb_key_load(struct avb_key *key, const char *path);
/* The raw RSA operation. The message and the signature are as long as the key. */
MUST_CHECK struct error *avb_key_sign(struct avb_key *key, const uint8_t *message,
				      uint8_t *signature);
void avb_key_free(struct avb_key *key);

/* Appends a new private key as PEM. */
MUST_CHECK struct error *avb_key_generate(unsigned bits, struct buf *pem);
MUST_CHECK struct error *avb_random(void *data, size_t size);

static inline struct span avb_span_of(const struct buf *buf)
{
	return (struct span){ buf->data, buf->size };
}
