/* SHA-1, SHA-256 and SHA-512 from mbedTLS, whose software versions cannot fail. */
#include "avb/hash.h"

#define MBEDTLS_HASH(sha, digest_size, ...)                                                        \
	static void sha##_start(union avb_hash_state *state)                                       \
	{                                                                                          \
		mbedtls_##sha##_init(&state->sha);                                                 \
		mbedtls_##sha##_starts_ret(&state->sha, ##__VA_ARGS__);                            \
	}                                                                                          \
	static void sha##_add(union avb_hash_state *state, const void *data, size_t size)          \
	{                                                                                          \
		mbedtls_##sha##_update_ret(&state->sha, data, size);                               \
	}                                                                                          \
	static void sha##_finish(union avb_hash_state *state, uint8_t *digest)                     \
	{                                                                                          \
		mbedtls_##sha##_finish_ret(&state->sha, digest);                                   \
	}                                                                                          \
	const struct avb_hash avb_##sha = {                                                        \
		#sha, digest_size, sha##_start, sha##_add, sha##_finish, NULL,                     \
	}

/* The last argument declines the shortened variants, SHA-224 and SHA-384. */
MBEDTLS_HASH(sha1, 20);
MBEDTLS_HASH(sha256, 32, false);
MBEDTLS_HASH(sha512, 64, false);

void avb_hash_two(const struct avb_hash *hash, struct span first, struct span second,
		  uint8_t *digest)
{
	union avb_hash_state state;

	hash->start(&state);
	hash->add(&state, first.data, first.size);
	hash->add(&state, second.data, second.size);
	hash->finish(&state, digest);
}
