/* The first stage's changes of root: into the ramdisk's inner directory, and onto the disk. */
#pragma once

#include "common/mounts.h"
#include "firststage/mode.h"
#include "fsmount/early/early_mount.h"

/* Set the first members and zero the rest. It borrows them, and must not move in memory. */
struct partitions {
	const struct bootargs *args;
	const struct mode *mode;
	const struct mounts *inherited; /* what was mounted before the first stage began */

	struct early_mount early;
	bool left_outer_root;
};

/* Makes the mode's directory of the ramdisk the root, if it has one. */
MUST_CHECK struct error *partitions_enter_inner_root(struct partitions *partitions);
MUST_CHECK struct error *partitions_mount(struct partitions *partitions);
