/* Cuts messages into blocks for the CPU's SHA instructions, and pads them. */
#include "common/digest/sha.h"

#include <limits.h>

#include "common/digest/sha_kernel.h"

#define LENGTH_SIZE 8U

struct sha_state sha_start_1(void)
{
	return (struct sha_state){
		.words = { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0 },
		.kernel = &sha1_kernel,
	};
}

struct sha_state sha_start_256(void)
{
	return (struct sha_state){
		.words = { 0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c,
			   0x1f83d9ab, 0x5be0cd19 },
		.kernel = &sha256_kernel,
	};
}

/* How many of `size` new bytes go to complete a block that is begun. */
static size_t head_size(const struct sha_state *sha, size_t size)
{
	return MIN(size, (size_t)(-sha->size % SHA_BLOCK_SIZE));
}

/* The bytes must fit the pending block. */
static void add_pending(struct sha_state *sha, const uint8_t *data, size_t size)
{
	if (!size)
		return;
	memcpy(sha->pending + sha->size % SHA_BLOCK_SIZE, data, size);
	sha->size += size;
	if (sha->size % SHA_BLOCK_SIZE == 0)
		sha->kernel->one(sha->words, sha->pending, 1);
}

void sha_add(struct sha_state *sha, const void *data, size_t size)
{
	const uint8_t *bytes = data;
	size_t head = head_size(sha, size);
	size_t tail = (size - head) % SHA_BLOCK_SIZE;

	if (!size)
		return;
	add_pending(sha, bytes, head);
	sha->kernel->one(sha->words, bytes + head, (size - head) / SHA_BLOCK_SIZE);
	sha->size += size - head - tail;
	add_pending(sha, bytes + size - tail, tail);
}

void sha_add_pair(struct sha_state *a, struct sha_state *b, const uint8_t *first,
		  const uint8_t *second, size_t size)
{
	size_t head = head_size(a, size);
	size_t tail = (size - head) % SHA_BLOCK_SIZE;

	add_pending(a, first, head);
	add_pending(b, second, head);
	a->kernel->two(a->words, b->words, first + head, second + head,
		       (size - head) / SHA_BLOCK_SIZE);
	a->size += size - head - tail;
	b->size = a->size;
	add_pending(a, first + size - tail, tail);
	add_pending(b, second + size - tail, tail);
}

void sha_finish(struct sha_state *sha, uint8_t *digest)
{
	static const uint8_t padding[SHA_BLOCK_SIZE] = { 0x80 };
	uint8_t length[LENGTH_SIZE];

	store_be64(length, sha->size * CHAR_BIT);
	sha_add(sha, padding, 1 + (size_t)(-(sha->size + 1 + LENGTH_SIZE) % SHA_BLOCK_SIZE));
	sha_add(sha, length, sizeof(length));
	for (size_t i = 0; i < sha->kernel->words; i++)
		store_be32(digest + i * sizeof(uint32_t), sha->words[i]);
}

struct digest digest_start(void)
{
	struct digest sha = { 0 };

	if (sha_kernels_usable())
		sha.fast = sha_start_256();
	else
		mbedtls_sha256_starts_ret(&sha.plain, false);
	return sha;
}

void digest_add(struct digest *sha, const void *data, size_t size)
{
	if (sha->fast.kernel)
		sha_add(&sha->fast, data, size);
	else
		mbedtls_sha256_update_ret(&sha->plain, data, size);
}

void digest_finish(struct digest *sha, uint8_t digest[static SHA256_SIZE])
{
	if (sha->fast.kernel)
		sha_finish(&sha->fast, digest);
	else
		mbedtls_sha256_finish_ret(&sha->plain, digest);
}

void digest_of(struct span data, uint8_t digest[static SHA256_SIZE])
{
	struct digest sha = digest_start();

	digest_add(&sha, data.data, data.size);
	digest_finish(&sha, digest);
}
