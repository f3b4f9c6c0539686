/* The compression functions of SHA-1 and SHA-256 on the CPU's own instructions. */
#pragma once

#include "common/digest/sha.h"

#define SHA256_ROUNDS 64

struct sha_kernel {
	size_t words; /* in the digest */
	void (*one)(uint32_t *words, const uint8_t *data, size_t blocks);
	/* Two messages at once: one's rounds run while the other's wait for a result. */
	void (*two)(uint32_t *first_words, uint32_t *second_words, const uint8_t *first,
		    const uint8_t *second, size_t blocks);
};

extern const struct sha_kernel sha1_kernel, sha256_kernel;
