/* The compression formats of ramdisks and kernels, told by content and unpacked within bounds. */
#pragma once

#include "common/arena.h"
#include "common/buf.h"
#include "common/bytes.h"

enum compression {
	COMPRESSION_NONE,
	COMPRESSION_GZIP,
	COMPRESSION_LZ4, /* the legacy format, the only one that the kernel reads */
	COMPRESSION_LZ4_FRAME,
	COMPRESSION_XZ,
	COMPRESSION_LZMA,
	COMPRESSION_ZSTD,
	COMPRESSION_BZIP2, /* these two are only recognised */
	COMPRESSION_LZO,
	COMPRESSION_COUNT
};

#define COMPRESSION_LZ4_MAGIC 0x184c2102
#define COMPRESSION_LZ4_BLOCK_SIZE (8 << 20)
/* What one ramdisk, kernel or module may unpack to. */
#define COMPRESSION_MAX_SIZE (512 * MIB)

enum compression compression_detect(struct span data);
const char *compression_name(enum compression compression);
MUST_CHECK struct error *compression_from_name(const char *name, enum compression *compression);
bool compression_supported(enum compression compression);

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
MUST_CHECK struct error *compression_pack(enum compression compression, struct span plain,
					  struct buf *out);
