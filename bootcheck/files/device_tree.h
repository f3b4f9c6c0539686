/*
 * The /firmware node of a flattened device tree, as the files that /proc/device-tree would show.
 * A zeroed one is empty. It borrows the blob, and owns the rest.
 */
#pragma once

#include "common/bytes.h"
#include "common/map.h"
#include "common/tree.h"

#define DEVICE_TREE_MAGIC "\xd0\x0d\xfe\xed"

struct device_tree {
	struct arena arena;
	struct map by_path;
	VEC(struct span) blobs; /* all that were seen */
	struct span chosen;     /* the one with the android node, or empty */
};

/*
 * Looks for blobs anywhere in `data`, since kernels and vendors' tables hold many, and keeps the
 * first that has a /firmware/android node. It may be called again. A broken blob is passed over.
 */
MUST_CHECK struct error *device_tree_scan(struct device_tree *tree, struct span data);
/* Whether the two have the same android node. */
bool device_tree_equal(const struct device_tree *a, const struct device_tree *b);
struct tree device_tree_files(const struct device_tree *tree);
void device_tree_free(struct device_tree *tree);
