/* The filesystems of a plan's mounts, opened for reading. Set `check` and zero the rest. */
#pragma once

#include "bootcheck/boot/check.h"

struct volumes {
	struct check *check;
	VEC_FIELDS(struct volume *);
};

/*
 * The mount as it would be seen at `target`, read through its hash tree. Its tree has no operations
 * if it cannot be read. It lasts until volumes_close, which must come before the plan is freed.
 */
MUST_CHECK struct error *volumes_open(struct volumes *volumes, struct plan *plan,
				      const struct plan_mount *mount, const char *target,
				      struct view_mount *opened);
void volumes_close(struct volumes *volumes);
