/* The CRC-32 of a whole image, as zip and gzip compute it. */
#pragma once

#include "common/image/image.h"

MUST_CHECK struct error *image_crc32(struct image *image, uint32_t *crc);
