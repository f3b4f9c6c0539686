/*
 * Android sparse images, read as the bytes that they stand for and written from other images.
 * The caller closes each image that it gets.
 */
#pragma once

#include "common/image/offline/output.h"

/* 2^32 blocks of 4 KiB. A few bytes can claim any size, and reading it takes as long. */
#define SPARSE_MAX_SIZE (UINT64_C(1) << 44)

enum sparse_kind {
	SPARSE_DATA,
	SPARSE_FILL, /* one 32-bit value, repeated */
	SPARSE_SKIP  /* reads as zeros, but flashing leaves what was there */
};

/* What every tool opens a user's image with: a sparse file is expanded, any other is as it is. */
MUST_CHECK struct error *sparse_open(const char *path, struct image **image);
/* If *image is a sparse file, replaces it with its expansion, which then owns the file. */
MUST_CHECK struct error *sparse_expand(struct image **image);
/* 0 unless `image` is the expansion of a sparse file. */
uint32_t sparse_block_size(const struct image *image);
/*
 * How the byte at `offset`, which is within the image, is stored, and how many bytes from there on
 * share its chunk. An image that is not sparse is one run of data.
 */
enum sparse_kind sparse_run(const struct image *image, uint64_t offset, uint64_t *size);

/* Part of a sparse file to be written. It is padded with zeros to whole blocks. */
struct sparse_piece {
	struct image *source; /* NULL for blocks to skip; a sparse source's skips are kept */
	uint64_t offset;
	uint64_t size;
	bool verbatim; /* store every block, even one that a fill could stand for */
};

/* Appends a whole sparse file to `out`, which may be a pipe. The caller commits. */
MUST_CHECK struct error *sparse_write(struct output *out, uint32_t block_size,
				      const struct sparse_piece *pieces, size_t count);
