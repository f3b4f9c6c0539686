/* The steps of SHA-1 and SHA-256 on x86's SHA extensions, for sha_kernel.c alone. */
#pragma once

#include <cpuid.h>
#include <immintrin.h>

#define SHA_TARGET __attribute__((target("sha,ssse3,sse4.1")))
#define SHA_STEP static inline __attribute__((always_inline)) SHA_TARGET

#define CPUID_BASIC_FEATURES 1
#define CPUID_EXTENDED_FEATURES 7

typedef __m128i quad;

/* The instructions take the eight words as (A, B, E, F) and (C, D, G, H). */
struct sha256_lane {
	quad abef, cdgh;
};

SHA_STEP quad quad_of(uint32_t high, uint32_t third, uint32_t second, uint32_t low)
{
	return _mm_set_epi32((int)high, (int)third, (int)second, (int)low);
}

SHA_STEP void quad_split(quad value, uint32_t *high, uint32_t *third, uint32_t *second,
			 uint32_t *low)
{
	*high = (uint32_t)_mm_extract_epi32(value, 3);
	*third = (uint32_t)_mm_extract_epi32(value, 2);
	*second = (uint32_t)_mm_extract_epi32(value, 1);
	*low = (uint32_t)_mm_extract_epi32(value, 0);
}

SHA_STEP struct sha256_lane sha256_enter(const uint32_t *w)
{
	return (struct sha256_lane){ quad_of(w[0], w[1], w[4], w[5]),
				     quad_of(w[2], w[3], w[6], w[7]) };
}

SHA_STEP void sha256_leave(struct sha256_lane lane, uint32_t *w)
{
	quad_split(lane.abef, &w[0], &w[1], &w[4], &w[5]);
	quad_split(lane.cdgh, &w[2], &w[3], &w[6], &w[7]);
}

SHA_STEP struct sha256_lane sha256_sum(struct sha256_lane a, struct sha256_lane b)
{
	return (struct sha256_lane){ _mm_add_epi32(a.abef, b.abef), _mm_add_epi32(a.cdgh, b.cdgh) };
}

SHA_STEP quad sha256_load(const uint8_t *data)
{
	return _mm_shuffle_epi8(_mm_loadu_si128((const void *)data),
				quad_of(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

SHA_STEP quad sha256_schedule(quad oldest, quad older, quad newer, quad newest)
{
	quad partial = _mm_sha256msg1_epu32(oldest, older);

	return _mm_sha256msg2_epu32(_mm_add_epi32(partial, _mm_alignr_epi8(newest, newer, 4)),
				    newest);
}

SHA_STEP void sha256_four_rounds(struct sha256_lane *lane, quad message, const uint32_t *constants)
{
	quad input = _mm_add_epi32(message, _mm_loadu_si128((const void *)constants));

	lane->cdgh = _mm_sha256rnds2_epu32(lane->cdgh, lane->abef, input);
	lane->abef = _mm_sha256rnds2_epu32(lane->abef, lane->cdgh, _mm_shuffle_epi32(input, 0x0e));
}

/* The instruction takes its stage only as a literal. */
SHA_STEP quad sha1_four_rounds(quad abcd, quad input, size_t stage)
{
	switch (stage) {
	case 0:
		return _mm_sha1rnds4_epu32(abcd, input, 0);
	case 1:
		return _mm_sha1rnds4_epu32(abcd, input, 1);
	case 2:
		return _mm_sha1rnds4_epu32(abcd, input, 2);
	default:
		return _mm_sha1rnds4_epu32(abcd, input, 3);
	}
}

SHA_STEP void sha1_block(uint32_t *w, const uint8_t *data)
{
	const quad reverse = quad_of(0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f);
	quad first = quad_of(w[0], w[1], w[2], w[3]);
	quad e = quad_of(w[4], 0, 0, 0);
	quad abcd = first;
	quad before = first;
	quad m[4];

#pragma GCC unroll 20
	for (size_t i = 0; i < SHA1_GROUPS; i++) {
		if (i < 4)
			m[i] = _mm_shuffle_epi8(_mm_loadu_si128((const void *)(data + 16 * i)),
						reverse);
		else
			m[i % 4] = _mm_sha1msg2_epu32(_mm_sha1msg1_epu32(m[i % 4], m[(i + 1) % 4]) ^
							      m[(i + 2) % 4],
						      m[(i + 3) % 4]);

		quad input = i ? _mm_sha1nexte_epu32(before, m[i % 4]) : _mm_add_epi32(e, m[0]);

		before = abcd;
		abcd = sha1_four_rounds(abcd, input, i / SHA1_GROUPS_PER_STAGE);
	}
	quad_split(_mm_add_epi32(abcd, first), &w[0], &w[1], &w[2], &w[3]);
	w[4] = (uint32_t)_mm_extract_epi32(_mm_sha1nexte_epu32(before, e), 3);
}

static inline bool cpu_has_sha(void)
{
	unsigned a, b, c, d;

	return __get_cpuid(CPUID_BASIC_FEATURES, &a, &b, &c, &d) && c & bit_SSSE3 &&
	       c & bit_SSE4_1 && __get_cpuid_count(CPUID_EXTENDED_FEATURES, 0, &a, &b, &c, &d) &&
	       b & bit_SHA;
}
