/* Images that are decoded a block at a time. All of them share one cache of bounded size. */
#pragma once

#include "common/image/image.h"

#define BLOCK_MAX_SIZE (64 * MIB)

/* Where the byte at some offset of an image comes from. */
struct block {
	uint64_t key; /* the same for all the bytes of one block */
	size_t size;  /* decoded; 0 for zeros, which need no decoding */
	size_t skip;  /* where the byte is in it */
	uint64_t run; /* how many of the image's bytes, from that one on, follow in it */
};

struct block_ops {
	struct error *(*locate)(struct image *image, uint64_t offset, struct block *block);
	struct error *(*decode)(struct image *image, const struct block *block, uint8_t *out);
};

/* Serves as an image's `read`. */
MUST_CHECK struct error *blocks_read(struct image *image, const struct block_ops *ops,
				     uint64_t offset, void *data, size_t size);
/* For an image's `release`. */
void blocks_forget(struct image *image);
/* The block at `offset` of an image that is cut into equal ones. */
struct block blocks_even(const struct image *image, uint64_t offset, size_t size);
