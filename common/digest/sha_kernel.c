/* The loops around each CPU's SHA steps. A step handles a group of four rounds. */
#include "common/digest/sha_kernel.h"

#define SHA1_GROUPS 20
#define SHA1_GROUPS_PER_STAGE 5
#define SHA1_WORDS 5
#define SHA256_WORDS 8

#if defined(__x86_64__)
#include "common/digest/sha_x86.h"
#elif defined(__aarch64__)
#include "common/digest/sha_arm64.h"
#endif

#ifdef SHA_STEP

static const uint32_t sha256_constants[SHA256_ROUNDS] = {
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4,
	0xab1c5ed5, 0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe,
	0x9bdc06a7, 0xc19bf174, 0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f,
	0x4a7484aa, 0x5cb0a9dc, 0x76f988da, 0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7,
	0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967, 0x27b70a85, 0x2e1b2138, 0x4d2c6dfc,
	0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85, 0xa2bfe8a1, 0xa81a664b,
	0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070, 0x19a4c116,
	0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7,
	0xc67178f2,
};

static SHA_TARGET void sha1_one(uint32_t *words, const uint8_t *data, size_t blocks)
{
	for (size_t i = 0; i < blocks; i++)
		sha1_block(words, data + i * SHA_BLOCK_SIZE);
}

/* `m` holds the last four groups of the message schedule. */
SHA_STEP void sha256_group(struct sha256_lane *lane, quad m[4], const uint8_t *block, size_t i)
{
	if (i < 4)
		m[i] = sha256_load(block + i * sizeof(quad));
	else
		m[i % 4] =
			sha256_schedule(m[i % 4], m[(i + 1) % 4], m[(i + 2) % 4], m[(i + 3) % 4]);
	sha256_four_rounds(lane, m[i % 4], sha256_constants + 4 * i);
}

static SHA_TARGET void sha256_one(uint32_t *words, const uint8_t *data, size_t blocks)
{
	struct sha256_lane lane = sha256_enter(words);

	for (size_t at = 0; at < blocks * SHA_BLOCK_SIZE; at += SHA_BLOCK_SIZE) {
		struct sha256_lane before = lane;
		quad m[4];

#pragma GCC unroll 16
		for (size_t i = 0; i < SHA256_ROUNDS / 4; i++)
			sha256_group(&lane, m, data + at, i);
		lane = sha256_sum(lane, before);
	}
	sha256_leave(lane, words);
}

static SHA_TARGET void sha256_two(uint32_t *first_words, uint32_t *second_words,
				  const uint8_t *first, const uint8_t *second, size_t blocks)
{
	struct sha256_lane a = sha256_enter(first_words);
	struct sha256_lane b = sha256_enter(second_words);

	for (size_t at = 0; at < blocks * SHA_BLOCK_SIZE; at += SHA_BLOCK_SIZE) {
		struct sha256_lane a_before = a;
		struct sha256_lane b_before = b;
		quad a_message[4];
		quad b_message[4];

#pragma GCC unroll 16
		for (size_t i = 0; i < SHA256_ROUNDS / 4; i++) {
			sha256_group(&a, a_message, first + at, i);
			sha256_group(&b, b_message, second + at, i);
		}
		a = sha256_sum(a, a_before);
		b = sha256_sum(b, b_before);
	}
	sha256_leave(a, first_words);
	sha256_leave(b, second_words);
}

const struct sha_kernel sha1_kernel = { SHA1_WORDS, sha1_one, NULL };
const struct sha_kernel sha256_kernel = { SHA256_WORDS, sha256_one, sha256_two };

bool sha_kernels_usable(void)
{
	/* Asking is slow in a virtual machine. */
	static _Atomic int answer;

	if (!answer)
		answer = cpu_has_sha() ? 1 : -1;
	return answer > 0;
}

#else

const struct sha_kernel sha1_kernel = { 0 };
const struct sha_kernel sha256_kernel = { 0 };

bool sha_kernels_usable(void)
{
	return false;
}

#endif
