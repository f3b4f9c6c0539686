/* Unpacks a .ko.gz for a kernel that cannot. */
#pragma once

#include "common/buf.h"
#include "common/bytes.h"

/* Fills an empty buffer with the file's first member. The fault is "module-invalid". */
MUST_CHECK struct error *module_gunzip(const char *path, struct span file, struct buf *out);
