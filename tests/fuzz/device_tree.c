/* The input as flattened device trees. */
#include "bootcheck/files/device_tree.h"
#include "tests/fuzz/walk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(device_tree_free) struct device_tree blobs = { 0 };
	struct tree tree = device_tree_files(&blobs);

	error_free(device_tree_scan(&blobs, (struct span){ data, size }));
	walk_tree(&tree, "/firmware");
	return 0;
}
