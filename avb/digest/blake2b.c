/* BLAKE2b with a 256-bit digest and no key (RFC 7693), which mbedTLS lacks. */
#include "avb/digest/hash_find.h"

#define DIGEST_SIZE 32U
#define STATE_WORDS 8U
#define ROUNDS 12U
/* A fan-out and a depth of 1, for sequential hashing. */
#define PARAMETERS (0x01010000U | DIGEST_SIZE)

static const uint64_t first_words[STATE_WORDS] = {
	0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
	0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

static const uint8_t word_orders[][16] = {
	{ 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 },
	{ 14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3 },
	{ 11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4 },
	{ 7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8 },
	{ 9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13 },
	{ 2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9 },
	{ 12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11 },
	{ 13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10 },
	{ 6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5 },
	{ 10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0 },
};

/* A round mixes the four columns of a 4 by 4 matrix, then its four diagonals. */
static const uint8_t quartets[][4] = {
	{ 0, 4, 8, 12 },  { 1, 5, 9, 13 },  { 2, 6, 10, 14 }, { 3, 7, 11, 15 },
	{ 0, 5, 10, 15 }, { 1, 6, 11, 12 }, { 2, 7, 8, 13 },  { 3, 4, 9, 14 },
};

#define ROTATE_RIGHT(value, bits) ((value) >> (bits) | (value) << (64 - (bits)))

static inline __attribute__((always_inline)) void
half_mix(uint64_t *v, const uint8_t *at, uint64_t word, unsigned first_turn, unsigned second_turn)
{
	v[at[0]] += v[at[1]] + word;
	v[at[3]] = ROTATE_RIGHT(v[at[3]] ^ v[at[0]], first_turn);
	v[at[2]] += v[at[3]];
	v[at[1]] = ROTATE_RIGHT(v[at[1]] ^ v[at[2]], second_turn);
}

static void compress_pending(struct blake2b_state *state, bool last)
{
	uint64_t v[2 * STATE_WORDS];

	state->size += state->pending_size;
	state->pending_size = 0;
	memcpy(v, state->words, sizeof(state->words));
	memcpy(v + STATE_WORDS, first_words, sizeof(first_words));
	v[12] ^= state->size;
	v[14] ^= last ? UINT64_MAX : 0;
	for (size_t round = 0; round < ROUNDS; round++) {
		const uint8_t *order = word_orders[round % ARRAY_SIZE(word_orders)];

#pragma GCC unroll 8
		for (size_t i = 0; i < ARRAY_SIZE(quartets); i++) {
			half_mix(v, quartets[i],
				 load_le64(state->pending + sizeof(*v) * order[2 * i]), 32, 24);
			half_mix(v, quartets[i],
				 load_le64(state->pending + sizeof(*v) * order[2 * i + 1]), 16, 63);
		}
	}
	for (size_t i = 0; i < STATE_WORDS; i++)
		state->words[i] ^= v[i] ^ v[i + STATE_WORDS];
}

static void blake2b_start(union avb_hash_state *state)
{
	state->blake2b = (struct blake2b_state){ 0 };
	memcpy(state->blake2b.words, first_words, sizeof(first_words));
	state->blake2b.words[0] ^= PARAMETERS;
}

static void blake2b_add(union avb_hash_state *any, const void *data, size_t size)
{
	struct blake2b_state *state = &any->blake2b;

	for (size_t done = 0; done < size;) {
		/* A full block waits until it is known not to be the last. */
		if (state->pending_size == BLAKE2B_BLOCK_SIZE)
			compress_pending(state, false);

		size_t step = MIN(size - done, BLAKE2B_BLOCK_SIZE - state->pending_size);

		memcpy(state->pending + state->pending_size, (const uint8_t *)data + done, step);
		state->pending_size += step;
		done += step;
	}
}

static void blake2b_finish(union avb_hash_state *any, uint8_t *digest)
{
	struct blake2b_state *state = &any->blake2b;

	memset(state->pending + state->pending_size, 0, BLAKE2B_BLOCK_SIZE - state->pending_size);
	compress_pending(state, true);
	for (size_t i = 0; i < DIGEST_SIZE / sizeof(uint64_t); i++)
		store_le64(digest + i * sizeof(uint64_t), state->words[i]);
}

const struct avb_hash avb_blake2b_256 = {
	"blake2b-256", DIGEST_SIZE, blake2b_start, blake2b_add, blake2b_finish, NULL,
};
