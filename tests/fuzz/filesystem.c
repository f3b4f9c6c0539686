/* The input as a filesystem of any kind that can be read. */
#include "fsmount/files/filesystem.h"
#include "fsmount/fs_probe.h"
#include "tests/fuzz/walk.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;
	AUTO(filesystem_close) struct filesystem fs = { 0 };
	struct tree tree = filesystem_tree(&fs);
	struct fs_probe probe;
	AUTO(error_release) struct error *error = image_from_memory("input", data, size, &image);

	error = error ?: fs_probe(image, &probe);
	error = error ?: filesystem_open(&fs, image, probe.type);
	fs.budget = 8 * MIB;
	if (!error)
		walk_tree(&tree, "/");
	return 0;
}
