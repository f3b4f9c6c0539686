/* Checks a partition's contents against its descriptor, with progress on a terminal. */
#pragma once

#include "avb/descriptor.h"
#include "common/image/image.h"

/* What starts a tree, and its FEC, that were blanked to make the image compress better. */
#define AVB_ZEROED_TREE_MARK "ZeRoHaSH"

/*
 * Takes a hash or a hash-tree descriptor, and reads all that it covers. The faults are
 * "avb-hash-mismatch" (the data is not what was signed), "avb-tree-damaged" (the stored tree is not
 * the data's) and "avb-tree-zeroed" (the data is right, but the tree was left out or zeroed).
 */
MUST_CHECK struct error *avb_contents_verify(const struct avb_descriptor *descriptor,
					     struct image *image);
/* The last step of that: "avb-hash-mismatch" unless `found` is the descriptor's digest. */
MUST_CHECK struct error *avb_contents_compare(const struct avb_descriptor *descriptor,
					      const struct image *image, struct span found);
