/* Feeds an image to zlib's CRC. */
#include "common/codec/crc.h"

#include <zlib.h>

#define STEP ((size_t)(512 * KIB))

struct error *image_crc32(struct image *image, uint32_t *crc)
{
	AUTO_FREE uint8_t *data = TRY_ALLOC(malloc(STEP));

	*crc = 0;
	for (uint64_t done = 0; done < image->size; done += STEP) {
		size_t step = (size_t)MIN(STEP, image->size - done);

		TRY(image_read(image, done, data, step));
		*crc = (uint32_t)crc32_z(*crc, data, step);
	}
	return NULL;
}
