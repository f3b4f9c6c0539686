/* A nameless file, for what is too large for memory: a hash tree, or an unpacked image. */
#pragma once

#include "common/image/image.h"

/* Makes an image of `size` zeros, for the caller to close. A large one is kept beside `path`. */
MUST_CHECK struct error *scratch_open(const char *path, uint64_t size, struct image **scratch);
/* Thread-safe. */
MUST_CHECK struct error *scratch_write(struct image *scratch, uint64_t offset, const void *data,
				       size_t size);
/* An empty one to append to, in $TMPDIR or /var/tmp. */
MUST_CHECK struct error *scratch_start(const char *name, struct image **scratch);
/* Zeros take no room. */
MUST_CHECK struct error *scratch_append(struct image *scratch, const void *data, size_t size);
