/* Chooses a hash by name, and wraps the CPU's SHA instructions as hashes. */
#include "avb/digest/hash_find.h"

#include <limits.h>
#include <strings.h>

#include "avb/digest/sha_kernel.h"

#define LENGTH_SIZE 8U

static void fast_sha1_start(union avb_hash_state *state)
{
	state->sha = (struct sha_state){
		.words = { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0 },
		.kernel = &sha1_kernel,
	};
}

static void fast_sha256_start(union avb_hash_state *state)
{
	state->sha = (struct sha_state){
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

static void fast_add(union avb_hash_state *state, const void *data, size_t size)
{
	struct sha_state *sha = &state->sha;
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

static void fast_add_pair(union avb_hash_state states[2], const uint8_t *first,
			  const uint8_t *second, size_t size)
{
	struct sha_state *a = &states[0].sha;
	struct sha_state *b = &states[1].sha;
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

static void fast_finish(union avb_hash_state *state, uint8_t *digest)
{
	static const uint8_t padding[SHA_BLOCK_SIZE] = { 0x80 };
	struct sha_state *sha = &state->sha;
	uint8_t length[LENGTH_SIZE];

	store_be64(length, sha->size * CHAR_BIT);
	fast_add(state, padding, 1 + (size_t)(-(sha->size + 1 + LENGTH_SIZE) % SHA_BLOCK_SIZE));
	fast_add(state, length, sizeof(length));
	for (size_t i = 0; i < sha->kernel->words; i++)
		store_be32(digest + i * sizeof(uint32_t), sha->words[i]);
}

static const struct avb_hash fast_sha1 = {
	"sha1", 20, fast_sha1_start, fast_add, fast_finish, NULL,
};
static const struct avb_hash fast_sha256 = {
	"sha256", 32, fast_sha256_start, fast_add, fast_finish, fast_add_pair,
};

struct error *avb_hash_find(const char *name, const struct avb_hash **hash)
{
	bool fast = sha_kernels_usable();
	const struct avb_hash *hashes[] = {
		fast ? &fast_sha1 : &avb_sha1,
		fast ? &fast_sha256 : &avb_sha256,
		&avb_sha512,
		&avb_blake2b_256,
	};

	for (size_t i = 0; i < ARRAY_SIZE(hashes); i++) {
		if (!strcasecmp(name, hashes[i]->name)) {
			*hash = hashes[i];
			return NULL;
		}
	}

	struct error *error =
		error_fault("avb-unknown-hash", "unknown hash algorithm \"%s\"", name);

	error_wanted(error, "sha1, sha256, sha512 or blake2b-256");
	return error;
}
