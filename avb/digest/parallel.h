/* Spreads numbered pieces of work over the CPUs. */
#pragma once

#include "common/error.h"

struct avb_work {
	/* `memory` is the thread's own, aligned for any type, and holds what its last call left. */
	struct error *(*run)(const void *context, uint64_t index, uint8_t *memory);
	const void *context;
	size_t memory_size;
};

/* Runs `count` pieces, numbered from `first`, and stops at the first that fails. */
MUST_CHECK struct error *avb_parallel(const struct avb_work *work, uint64_t first, size_t count);
