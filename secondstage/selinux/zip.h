/* Reads members of a zip archive in memory: stored or deflated, without Zip64. */
#pragma once

#include "common/buf.h"
#include "common/bytes.h"

/* Fails unless the central directory can be read to its end. */
MUST_CHECK struct error *zip_check(struct span archive);
/* Appends the member to `out`, if there is one of that name. EFBIG past `limit` bytes. */
MUST_CHECK struct error *zip_read(struct span archive, const char *name, size_t limit,
				  struct buf *out, bool *found);
