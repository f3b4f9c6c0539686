/* The input as a sparse file, which is read at both ends. */
#include "common/image/offline/sparse.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;
	AUTO(error_release)
	struct error *error =
		image_from_memory("input", data, size, &image) ?: sparse_expand(&image);
	static uint8_t bytes[32 * KIB];

	if (error)
		return 0;
	size_t step = (size_t)MIN(sizeof(bytes), image->size);

	/* What opened has been checked, so it must read. */
	if (image_read(image, 0, bytes, step) || image_read(image, image->size - step, bytes, step))
		abort();
	return 0;
}
