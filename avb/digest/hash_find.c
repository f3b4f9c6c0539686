/* Chooses a hash by name, and wraps the CPU's SHA instructions as hashes. */
#include "avb/digest/hash_find.h"

#include <strings.h>

static void fast_sha1_start(union avb_hash_state *state)
{
	state->sha = sha_start_1();
}

static void fast_sha256_start(union avb_hash_state *state)
{
	state->sha = sha_start_256();
}

static void fast_add(union avb_hash_state *state, const void *data, size_t size)
{
	sha_add(&state->sha, data, size);
}

static void fast_add_pair(union avb_hash_state states[2], const uint8_t *first,
			  const uint8_t *second, size_t size)
{
	sha_add_pair(&states[0].sha, &states[1].sha, first, second, size);
}

static void fast_finish(union avb_hash_state *state, uint8_t *digest)
{
	sha_finish(&state->sha, digest);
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
