/* A nameless file that holds a tree and its FEC until all is ready to go into the image. */
#pragma once

#include "common/image/image.h"

/* Makes an image of `size` zeros, for the caller to close. A large one is kept beside `path`. */
MUST_CHECK struct error *avb_scratch_open(const char *path, uint64_t size, struct image **scratch);
/* Thread-safe. */
MUST_CHECK struct error *avb_scratch_write(struct image *scratch, uint64_t offset, const void *data,
					   size_t size);
