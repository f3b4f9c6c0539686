/* The hash functions that vbmeta signatures need, behind one interface. See also hash_find.h. */
#pragma once

#include <mbedtls/sha1.h>
#include <mbedtls/sha256.h>
#include <mbedtls/sha512.h>

#include "common/bytes.h"
#include "common/digest/sha.h"

#define AVB_HASH_MAX_SIZE 64U
#define BLAKE2B_BLOCK_SIZE 128U

struct blake2b_state {
	uint64_t words[8];
	uint8_t pending[BLAKE2B_BLOCK_SIZE];
	size_t pending_size;
	uint64_t size;
};

/* Holds no resources, and may be copied to hash several messages with one prefix. */
union avb_hash_state {
	mbedtls_sha1_context sha1;
	mbedtls_sha256_context sha256;
	mbedtls_sha512_context sha512;
	struct sha_state sha;
	struct blake2b_state blake2b;
};

struct avb_hash {
	const char *name;
	size_t size;
	void (*start)(union avb_hash_state *state);
	void (*add)(union avb_hash_state *state, const void *data, size_t size);
	void (*finish)(union avb_hash_state *state, uint8_t *digest);
	/* NULL, or a faster way to give `size` bytes each to two states that have had as many. */
	void (*add_pair)(union avb_hash_state states[2], const uint8_t *first,
			 const uint8_t *second, size_t size);
};

extern const struct avb_hash avb_sha1, avb_sha256, avb_sha512;

/* The digest of one run of bytes followed by another. */
void avb_hash_two(const struct avb_hash *hash, struct span first, struct span second,
		  uint8_t *digest);
