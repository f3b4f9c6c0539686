/* The partition that a snapshot stands for, as an image: its COW over its base. */
#pragma once

#include "common/image/image.h"

struct cow_parts {
	struct image *cow;    /* in snapuserd's format, or in that of the kernel's dm-snapshot */
	struct image *base;   /* has the blocks that the COW does not name; zeros follow its end */
	struct image *source; /* the old partition, from which blocks are copied */
};

/*
 * A merge that was cut short is taken into account. The image borrows the parts, and the caller
 * closes it. The faults are "cow-missing", "cow-version", "cow-damaged" and "cow-too-large".
 */
MUST_CHECK struct error *cow_open(const char *name, const struct cow_parts *parts, uint64_t size,
				  struct image **image);
