/* The time of each step, for the one line that a healthy boot logs and `bootcheck log` reads. */
#pragma once

#include "common/base.h"

struct timeline {
	uint64_t started_ns;
	uint64_t marked_ns;
	char text[256];
};

struct timeline timeline_start(void);
/* Ends a step, and returns its length in nanoseconds. */
uint64_t timeline_mark(struct timeline *timeline, const char *step);
/* Logs "first stage took 412 ms: setup=5 modules=310 ...". */
void timeline_log(const struct timeline *timeline);
