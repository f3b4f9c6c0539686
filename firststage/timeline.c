/* Collects the steps' times as text. */
#include "firststage/timeline.h"

#include <stdio.h>

#include "common/clock.h"
#include "common/log.h"

struct timeline timeline_start(void)
{
	uint64_t now = clock_ns();

	return (struct timeline){ .started_ns = now, .marked_ns = now };
}

uint64_t timeline_mark(struct timeline *timeline, const char *step)
{
	uint64_t length = clock_ns() - timeline->marked_ns;
	size_t used = strlen(timeline->text);

	timeline->marked_ns += length;
	snprintf(timeline->text + used, sizeof(timeline->text) - used, " %s=%u", step,
		 (unsigned)(length / NS_PER_MS));
	return length;
}

void timeline_log(const struct timeline *timeline)
{
	log_info("first stage took %u ms:%s",
		 (unsigned)((timeline->marked_ns - timeline->started_ns) / NS_PER_MS),
		 timeline->text);
}
