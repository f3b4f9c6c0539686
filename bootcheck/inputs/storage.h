/*
 * The device's partitions as they would be once the inputs are flashed, served as a plan's disks.
 * Set the first members with storage_of. It borrows them, owns the rest, and must not move.
 */
#pragma once

#include "bootcheck/inputs/inputs.h"
#include "common/android/bootargs.h"
#include "fsmount/cow/pending.h"

struct storage {
	struct disks disks;
	struct inputs *inputs;
	const struct bootargs *args;

	struct arena arena;
	const char *super_name;
	struct input *holder;   /* of the super that was given, or NULL */
	struct super super;     /* its slot; with no devices if it cannot be read */
	struct pending pending; /* the update that its partitions are read through */
	bool update_stops; /* it is damaged, so they cannot be read, and nothing gets mounted */
	VEC(struct image *) opened;
	/* A super made up of the images of single partitions, in place of the holder; or NULL. */
	struct image *made_super;
	struct buf made_metadata;
};

struct storage storage_of(struct inputs *inputs, const struct bootargs *args);
void storage_close(struct storage *storage);

/* The input for a name such as "boot_a", which is marked as used; or NULL. */
struct input *storage_find(const struct storage *storage, const char *name);
/* The same for "boot": with the slot's suffix, or else without. */
struct input *storage_find_in_slot(const struct storage *storage, const char *stem);

/* Reads the super, and lays the images of logical partitions into it. */
MUST_CHECK struct error *storage_open_super(struct storage *storage, struct findings *findings);
/*
 * A logical or else a physical partition, which the caller closes; it suits struct avb_partitions.
 * The fault is AVB_NOT_GIVEN, or "partition-not-found" if a disk was given that should have it.
 */
MUST_CHECK struct error *storage_open(void *storage, const char *name, struct image **image);
MUST_CHECK struct error *storage_not_given(const char *name);

/* For storage_super.c: a partition of the super that was given, which the storage keeps open. */
MUST_CHECK struct error *storage_open_logical(struct storage *storage,
					      const struct super_partition *partition,
					      struct image **image);
/* The file that takes the place of a logical partition, or NULL. */
struct input *storage_replacement(const struct storage *storage, const char *name);
