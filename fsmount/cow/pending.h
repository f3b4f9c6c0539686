/*
 * A pending update on a dumped disk, seen as its next boot would see it. Nothing is written. Use as
 * `AUTO(pending_close) struct pending pending = { 0 };`; it must not move in memory.
 */
#pragma once

#include "fsmount/files/filesystem.h"
#include "fsmount/update/snapshot.h"

struct pending {
	struct snapshots snapshots;
	bool known; /* the metadata partition was there, and could be read */

	struct backing super;
	struct image *metadata;
	struct filesystem fs;
	VEC(struct image *) opened;
	struct map by_name; /* the snapshots that are open */
};

/* `holder` is the source of the super's first device. It borrows `disks` and `super`. */
MUST_CHECK struct error *pending_read(struct pending *pending, struct disks *disks,
				      const struct super *super, const char *holder);
/* The image belongs to `pending`. */
MUST_CHECK struct error *pending_open(struct pending *pending, const struct snapshot *snapshot,
				      struct image **image);
/* The fault to warn of if the partition, read as it lies, may not be whole; or NULL. */
MUST_CHECK struct error *pending_doubt(const struct pending *pending,
				       const struct super_partition *partition);
void pending_close(struct pending *pending);
