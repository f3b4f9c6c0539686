/* Carries out a plan with system calls, in AOSP's order. */
#pragma once

#include "fsmount/early/plan.h"
#include "fsmount/update/snapshot.h"
#include "fsmount/update/snapuserd.h"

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
	struct tree metadata;      /* with no operations until apply_metadata */
	struct snapshots snapshots;
	struct snapuserd daemon;
};

/* Starts the plan, or starts it again after its fstab has changed. */
MUST_CHECK struct error *apply_start(struct apply *apply);
/* Mounts /metadata, and reads the state of any update. */
MUST_CHECK struct error *apply_metadata(struct apply *apply);
/* Those two, with the disks found in between, and then the logical partitions mapped. */
MUST_CHECK struct error *apply_devices(struct apply *apply);
/* The above unless it has run, then the root, the switch, the rest, and last the overlays. */
MUST_CHECK struct error *apply_mounts(struct apply *apply);
/* Leaves the mounts and devices as they are. */
void apply_close(struct apply *apply);
