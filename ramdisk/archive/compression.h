/* Ramdisks, kernels and modules, packed and unpacked in memory and within bounds. */
#pragma once

#include "common/arena.h"
#include "common/codec/codec.h"

/* What one ramdisk, kernel or module may unpack to. */
#define COMPRESSION_MAX_SIZE (512 * MIB)

/*
 * Unpacks the one stream that `*input` starts with into the arena, and moves `*input` past it.
 * Data that is not compressed is borrowed whole. More than `limit` bytes is the fault
 * "compression-too-large", which is found in little memory.
 */
MUST_CHECK struct error *compression_unpack(struct span *input, size_t limit, struct arena *arena,
					    struct span *plain);

/* The first `size` bytes of what compressed `input` unpacks to, or all if that is less. */
MUST_CHECK struct error *compression_unpack_start(struct span input, size_t size,
						  struct arena *arena, struct span *plain);
/* Appends one stream that the kernel can read; so asking for an lz4 frame yields legacy lz4. */
MUST_CHECK struct error *compression_pack(enum compression compression, struct image *plain,
					  struct buf *out);
/* For compression_pack: gzip and lz4 on all CPUs, to the same bytes however many there are. */
MUST_CHECK struct error *compression_pack_gzip(struct image *plain, struct buf *out);
MUST_CHECK struct error *compression_pack_lz4(struct image *plain, struct buf *out);
