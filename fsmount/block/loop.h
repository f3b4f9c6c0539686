/* Loop devices. Each goes away by itself once it is neither open, mapped nor mounted. */
#pragma once

#include "fsmount/early/disks.h"

#define LOOP_CONTROL "/dev/loop-control"

struct loop_range {
	const char *path;
	uint64_t offset;
	uint64_t size; /* 0 for all the rest */
	bool read_only;
};

/*
 * Finds the loop device that shows the range already, or else makes one. The caller closes *fd once
 * something else holds the device.
 */
MUST_CHECK struct error *loop_attach(const struct loop_range *range, struct disk_node *node,
				     int *fd);
