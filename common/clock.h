/* Time since boot, and deadlines for poll. */
#pragma once

#include <limits.h>
#include <time.h>

#include "common/bytes.h"

#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_SECOND UINT64_C(1000000000)

static inline uint64_t clock_ns(void)
{
	struct timespec now = { 0 };

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* Milliseconds until `deadline_ns`, rounded up; 0 once it has passed. */
static inline int clock_ms_until(uint64_t deadline_ns)
{
	uint64_t now = clock_ns();
	uint64_t left = deadline_ns > now ? divide_up(deadline_ns - now, NS_PER_MS) : 0;

	return (int)MIN(left, INT_MAX);
}
