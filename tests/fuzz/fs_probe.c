/* The input as the start of a partition. */
#include "fsmount/fs_probe.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;
	struct fs_probe probe = { 0 };

	error_free(image_from_memory("partition", data, size, &image) ?: fs_probe(image, &probe));
	error_free(fs_probe_mismatch(&probe, probe.label, "ext4"));
	return 0;
}
