/* The steps of SHA-1 and SHA-256 on Arm's cryptographic extension, for sha_kernel.c alone. */
#pragma once

#include <arm_neon.h>
#include <sys/auxv.h>

#define SHA_TARGET __attribute__((target("+crypto")))
#define SHA_STEP static inline __attribute__((always_inline)) SHA_TARGET

typedef uint32x4_t quad;

struct sha256_lane {
	quad abcd, efgh;
};

SHA_STEP struct sha256_lane sha256_enter(const uint32_t *words)
{
	return (struct sha256_lane){ vld1q_u32(words), vld1q_u32(words + 4) };
}

SHA_STEP void sha256_leave(struct sha256_lane lane, uint32_t *words)
{
	vst1q_u32(words, lane.abcd);
	vst1q_u32(words + 4, lane.efgh);
}

SHA_STEP struct sha256_lane sha256_sum(struct sha256_lane a, struct sha256_lane b)
{
	return (struct sha256_lane){ a.abcd + b.abcd, a.efgh + b.efgh };
}

SHA_STEP quad sha256_load(const uint8_t *data)
{
	return vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(data)));
}

SHA_STEP quad sha256_schedule(quad oldest, quad older, quad newer, quad newest)
{
	return vsha256su1q_u32(vsha256su0q_u32(oldest, older), newer, newest);
}

SHA_STEP void sha256_four_rounds(struct sha256_lane *lane, quad message, const uint32_t *constants)
{
	quad input = message + vld1q_u32(constants);
	quad abcd = lane->abcd;

	lane->abcd = vsha256hq_u32(abcd, lane->efgh, input);
	lane->efgh = vsha256h2q_u32(lane->efgh, abcd, input);
}

SHA_STEP quad sha1_four_rounds(quad abcd, uint32_t e, quad message, size_t stage)
{
	static const uint32_t constants[] = { 0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6 };
	quad input = message + vdupq_n_u32(constants[stage]);

	if (stage == 0)
		return vsha1cq_u32(abcd, e, input);
	return stage == 2 ? vsha1mq_u32(abcd, e, input) : vsha1pq_u32(abcd, e, input);
}

SHA_STEP void sha1_block(uint32_t *words, const uint8_t *data)
{
	quad abcd = vld1q_u32(words);
	uint32_t e = words[4];
	quad m[4];

#pragma GCC unroll 20
	for (size_t i = 0; i < SHA1_GROUPS; i++) {
		uint32_t next_e = vsha1h_u32(vgetq_lane_u32(abcd, 0));

		if (i < 4)
			m[i] = sha256_load(data + 16 * i);
		else
			m[i % 4] = vsha1su1q_u32(
				vsha1su0q_u32(m[i % 4], m[(i + 1) % 4], m[(i + 2) % 4]),
				m[(i + 3) % 4]);
		abcd = sha1_four_rounds(abcd, e, m[i % 4], i / SHA1_GROUPS_PER_STAGE);
		e = next_e;
	}
	vst1q_u32(words, vld1q_u32(words) + abcd);
	words[4] += e;
}

static inline bool cpu_has_sha(void)
{
	const unsigned long needed = HWCAP_SHA1 | HWCAP_SHA2;

	return (getauxval(AT_HWCAP) & needed) == needed;
}
