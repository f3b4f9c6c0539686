/* A partition as dm-verity would serve it: each block is checked as it is read. */
#pragma once

#include "avb/descriptor.h"
#include "common/image/image.h"

/*
 * The new image borrows both arguments, and the caller closes it. Opening reads the first block.
 * The faults are "avb-hash-mismatch", if the top of the tree is not the one that was signed, and
 * "avb-block-corrupt".
 */
MUST_CHECK struct error *verified_open(const struct avb_descriptor *hashtree,
				       struct image *partition, struct image **image);
