/* --include_descriptors_from_image. */
#pragma once

#include "common/buf.h"

/* Appends the images' descriptors, and raises *minor to the newest version that they require. */
MUST_CHECK struct error *avb_include_descriptors(const struct strvec *paths, struct buf *out,
						 uint32_t *minor);
