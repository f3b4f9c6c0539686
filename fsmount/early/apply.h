/* Carries out a plan with system calls, in AOSP's order. */
#pragma once

#include "fsmount/early/plan.h"

/* Set the first members and zero the rest. It borrows the plan, which has not been started. */
struct apply {
	struct plan *plan;
	const struct tree *ramdisk; /* for avb_keys= */
	/*
	 * NULL when booting. Otherwise a directory, with no link in its path, that stands for the
	 * device's root; this machine's disks keep their settings, and no checker is run.
	 */
	const char *root;
	/* When booting: makes the mount at `new_root` the root, and moves the others along. */
	struct error *(*switch_root)(void *context, const char *new_root);
	void *context;

	bool devices_ready;
	struct dm_control control;
	struct dm_device *logical; /* one for each of the super's partitions */
	struct buf summary;        /* the mount points so far, for the log */
};

/* Finds the disks, mounts /metadata, and maps the logical partitions. */
MUST_CHECK struct error *apply_devices(struct apply *apply);
/* The above unless it has run, then the root, the switch, the rest, and last the overlays. */
MUST_CHECK struct error *apply_mounts(struct apply *apply);
/* Leaves the mounts and devices as they are. */
void apply_close(struct apply *apply);
