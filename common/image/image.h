/*
 * Read-at-offset access to a block device, a file, a sparse file or a part of another image.
 * Every format reader takes one. The caller closes what it opens; reads are thread-safe.
 */
#pragma once

#include "common/buf.h"

struct image;

struct image_ops {
	/* The range is within the image and is not empty. */
	struct error *(*read)(struct image *image, uint64_t offset, void *data, size_t size);
	/* Releases what the kind holds, but not the image itself. May be NULL. */
	void (*release)(struct image *image);
	/* Verifies a checksum of the whole, which single reads cannot. May be NULL. */
	struct error *(*check)(struct image *image);
};

struct image {
	const struct image_ops *ops;
	const char *name; /* for messages */
	uint64_t size;
};

/* A run of bytes from `source`, or of zeros if that is NULL. */
struct image_extent {
	struct image *source;
	uint64_t offset;
	uint64_t size;
};

/* A file or block device, byte for byte. Tools that accept sparse files use sparse.h instead. */
MUST_CHECK struct error *image_open(const char *path, struct image **image);
/* These borrow their data or sources, which must outlive the new image. Names are copied. */
MUST_CHECK struct error *image_from_memory(const char *name, const void *data, size_t size,
					   struct image **image);
MUST_CHECK struct error *image_from_extents(const char *name, const struct image_extent *extents,
					    size_t count, struct image **image);
MUST_CHECK struct error *image_slice(const char *name, struct image *source, uint64_t offset,
				     uint64_t size, struct image **image);

/* Reading past the end is the fault "image-truncated", which gives both sizes. */
MUST_CHECK struct error *image_read(struct image *image, uint64_t offset, void *data, size_t size);
/* Appends to `out`. The range is checked before any memory is taken. */
MUST_CHECK struct error *image_load(struct image *image, uint64_t offset, uint64_t size,
				    struct buf *out);
/* The same fault, without reading. */
MUST_CHECK struct error *image_check_range(const struct image *image, uint64_t offset,
					   uint64_t size);
/* Sets *image to NULL, and accepts that; it suits AUTO(image_close). */
void image_close(struct image **image);

/* For a new kind: `bytes` of zeroed memory that start with a `struct image`, or NULL. */
void *image_alloc(size_t bytes, const struct image_ops *ops, const char *name, uint64_t size);
