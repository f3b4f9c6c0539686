/* A progress line on standard error, shown only on a terminal and only once work is slow. */
#pragma once

#include "common/base.h"

struct progress {
	const char *label;
	uint64_t total;
	uint64_t next_ns;
	bool shown;
	uint64_t added;
};

/* Use as `AUTO(progress_end) struct progress progress = progress_start(...);` on one thread. */
struct progress progress_start(const char *label, uint64_t total);
void progress_update(struct progress *progress, uint64_t done);
/* For work that several threads share. */
void progress_add(struct progress *progress, uint64_t more);
void progress_end(struct progress *progress);
