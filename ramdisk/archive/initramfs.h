/* A ramdisk as the kernel reads it: cpio archives in a row, each with its own compression. */
#pragma once

#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/cpio.h"
#include "ramdisk/archive/wrapper.h"

#define INITRAMFS_MAX_ARCHIVES 256

/* One plain archive, or one compressed stream with the entries of all the archives in it. */
struct initramfs_archive {
	enum compression compression;
	struct cpio cpio;
	struct span stored; /* its bytes with the zeros around them; empty once it is edited */
	size_t zeros_before;
	size_t zeros_after;
	bool misaligned_inside; /* one of a stream's archives is not at a multiple of four bytes */
};

/* A zeroed one is empty. It borrows the bytes that were parsed, and owns all else. */
struct initramfs {
	struct arena arena;
	struct wrapper wrapper; /* which the bootloader takes off */
	VEC(struct initramfs_archive) archives;
	struct span rest; /* from the first byte that starts nothing we can unpack; usually empty */
};

struct initramfs_stream {
	size_t offset, size;
	const struct cpio *cpio; /* borrowed */
};

/* The ramdisks that were just written, and the streams in them that were packed anew. */
struct initramfs_packed {
	struct buf bytes;
	VEC(struct initramfs_stream) streams;
};

/* What may still be unpacked. One budget for all of a device's ramdisks bounds their sum. */
struct initramfs_budget {
	size_t bytes;
	size_t entries;
	size_t archives;
	const struct initramfs_packed *packed; /* streams that need no unpacking; may be NULL */
};

#define INITRAMFS_BUDGET                                                                           \
	((struct initramfs_budget){ COMPRESSION_MAX_SIZE, CPIO_MAX_ENTRIES,                        \
				    INITRAMFS_MAX_ARCHIVES, NULL })

/* Legacy lz4 has no end mark but a block of size 0, which is this many zeros. */
#define INITRAMFS_LZ4_END_SIZE 4

/* Whether the kernel would take what follows the archive for another lz4 block. */
static inline bool initramfs_lz4_unended(const struct initramfs_archive *archive)
{
	return archive->compression == COMPRESSION_LZ4 &&
	       archive->zeros_after < INITRAMFS_LZ4_END_SIZE;
}

/* Call initramfs_free whether or not this succeeds. */
MUST_CHECK struct error *initramfs_parse(struct initramfs *initramfs, struct span data,
					 struct initramfs_budget *budget);
void initramfs_free(struct initramfs *initramfs);
