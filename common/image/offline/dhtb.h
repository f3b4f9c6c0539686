/*
 * Unisoc's DHTB block: 512 bytes before an image, or at the end of its partition, with a SHA-256 of
 * the image that the bootloader checks.
 */
#pragma once

#include "common/image/image.h"

#define DHTB_SIZE 512U

struct dhtb {
	bool present;
	uint64_t at;    /* of the block */
	uint64_t start; /* of the image: DHTB_SIZE if the block is in front, and otherwise 0 */
	uint64_t end;   /* of all but a block at the end */
	uint64_t covered;
	uint8_t block[DHTB_SIZE];
};

/* `start` and `end` are set even if there is none. */
MUST_CHECK struct error *dhtb_read(struct image *image, struct dhtb *dhtb);
/* The fault is "vendor-checksum-stale". */
MUST_CHECK struct error *dhtb_verify(const struct dhtb *dhtb, struct image *image);
/* Makes the block suit `covered` bytes of `image`, from `start` on; past its end come zeros. */
MUST_CHECK struct error *dhtb_renew(struct dhtb *dhtb, struct image *image, uint64_t covered);
