/* SHA-1 and SHA-256 of large inputs. The states hold no resources. */
#pragma once

#include <mbedtls/sha256.h>

#include "common/bytes.h"

#define SHA_BLOCK_SIZE 64U
#define SHA256_SIZE 32U

/* SHA-1 or SHA-256 on the CPU's own instructions. */
struct sha_state {
	uint32_t words[8];
	uint8_t pending[SHA_BLOCK_SIZE];
	uint64_t size;
	const struct sha_kernel *kernel;
};

/* The functions of a sha_state may be called only if this is true. */
bool sha_kernels_usable(void);
struct sha_state sha_start_1(void);
struct sha_state sha_start_256(void);
void sha_add(struct sha_state *sha, const void *data, size_t size);
/* For two SHA-256 states that have had as many bytes. */
void sha_add_pair(struct sha_state *a, struct sha_state *b, const uint8_t *first,
		  const uint8_t *second, size_t size);
void sha_finish(struct sha_state *sha, uint8_t *digest);

/* SHA-256 on any CPU, in the fastest form that it runs. */
struct digest {
	struct sha_state fast;
	mbedtls_sha256_context plain;
};

struct digest digest_start(void);
void digest_add(struct digest *sha, const void *data, size_t size);
void digest_finish(struct digest *sha, uint8_t digest[static SHA256_SIZE]);
void digest_of(struct span data, uint8_t digest[static SHA256_SIZE]);
