/* Spreads numbered pieces of work over the CPUs. */
#pragma once

#include "common/error.h"

struct parallel_work {
	/* `memory` is the thread's own, aligned for any type, and holds what its last call left. */
	struct error *(*run)(const void *context, uint64_t index, uint8_t *memory);
	const void *context;
	size_t memory_size;
};

/* Runs `count` pieces, numbered from `first`, and stops at the first that fails. */
MUST_CHECK struct error *parallel_run(const struct parallel_work *work, uint64_t first,
				      size_t count);

/* Work whose results must be taken in order, such as the parts of a file. */
struct pipeline {
	/* Runs on any thread. `memory` is aligned for any type, and is then given to `consume`. */
	struct error *(*produce)(void *context, size_t index, uint8_t *memory);
	/* Runs on one thread at a time, in the order of the indexes. */
	struct error *(*consume)(void *context, size_t index, const uint8_t *memory);
	void *context;
	size_t memory_size;
};

MUST_CHECK struct error *parallel_in_order(const struct pipeline *pipeline, size_t count);
/* How many threads these functions use at most. */
size_t parallel_threads(void);
