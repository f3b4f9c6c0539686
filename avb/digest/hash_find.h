/* The hash functions for partitions' contents, in the fastest form that this CPU runs. */
#pragma once

#include "avb/hash.h"
#include "common/error.h"

extern const struct avb_hash avb_blake2b_256;

/* Takes a descriptor's name for it. The fault is "avb-unknown-hash". */
MUST_CHECK struct error *avb_hash_find(const char *name, const struct avb_hash **hash);
