/*
 * The snapshots of a pending update: for each partition, where its base, its COW and its source
 * lie. Planning only reads. The set borrows the super's backing, owns the rest until
 * snapshots_free, and must not move in memory.
 */
#pragma once

#include "fsmount/block/backing.h"
#include "fsmount/update/update_state.h"

/* The super's group for the parts of COWs that fit there. */
#define SNAPSHOT_COW_GROUP "cow"
#define SNAPSHOT_IMAGE_DIR "/gsi/ota"

/* libsnapshot finds the devices by these names: the partition's, with a suffix. */
#define SNAPSHOT_BASE "-base"
#define SNAPSHOT_COW "-cow"
#define SNAPSHOT_COW_IMAGE "-cow-img"
#define SNAPSHOT_SOURCE "-src"
#define SNAPSHOT_USER_COW "-user-cow"

struct snapshot {
	const struct super_partition *base;
	const struct super_partition *cow;       /* the COW's first part, in the super; or NULL */
	const struct super_partition *cow_image; /* the rest, in a file on /data; or NULL */
	const struct super_partition *source;    /* of the old slot; NULL if the base serves */
	struct update_record status;
	enum snapshot_stack stack;
};

struct snapshots {
	struct update update; /* from update_read */
	struct backing *super;
	struct backing images;
	struct backing old_slot;
	VEC_FIELDS(struct snapshot);
};

/* Finds none unless update_needs_snapshots. The fault is UPDATE_DAMAGED. */
MUST_CHECK struct error *snapshots_plan(struct snapshots *snapshots, const struct tree *metadata,
					struct backing *super);
void snapshots_free(struct snapshots *snapshots);

/* NULL if the partition is mapped as it is. */
const struct snapshot *snapshots_find(const struct snapshots *snapshots, const char *name);
bool snapshots_need_daemon(const struct snapshots *snapshots);
