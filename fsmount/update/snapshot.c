/* Matches an update's status files to the super and to the tables kept beside them. */
#include "fsmount/update/snapshot.h"

#include <inttypes.h>

#include "common/str.h"

#define IMAGE_TABLE SNAPSHOT_IMAGE_DIR "/lp_metadata"
#define OLD_TABLE "/ota/old-partition-metadata"

static struct error *find_part(const struct backing *backing, const char *stem, const char *suffix,
			       uint64_t size, const struct super_partition **part)
{
	char name[DM_NAME_SIZE];

	TRY(str_format(name, sizeof(name), "%s%s", stem, suffix));
	*part = backing_find(backing, name);
	if (*part && (*part)->size >= size)
		return NULL;

	struct error *error = error_new("%s is missing or too small", name);

	error_wanted(error, "%" PRIu64 " bytes", size);
	error_found(error, "%" PRIu64 " bytes", *part ? (*part)->size : 0);
	return error;
}

/* A COW is written to, so an edited table must not lay one over another partition. */
static struct error *read_images(struct snapshots *snapshots, const struct tree *metadata)
{
	struct backing *images = &snapshots->images;

	if (images->super)
		return NULL;
	TRY(backing_read(images, snapshots->super->disks, metadata, IMAGE_TABLE));
	for (size_t i = 0; i < images->super->device_count; i++)
		if (!str_equal(backing_device(images, i), BACKING_USERDATA))
			return error_new(IMAGE_TABLE " puts a COW on %s, not on " BACKING_USERDATA,
					 backing_device(images, i));
	return NULL;
}

static struct error *find_source(struct snapshots *snapshots, const struct tree *metadata,
				 struct snapshot *snapshot)
{
	struct backing *old = &snapshots->old_slot;
	char name[SUPER_NAME_MAX + 1];

	if (!old->super)
		TRY(backing_read(old, snapshots->super->disks, metadata, OLD_TABLE));
	old->holder = snapshots->super->holder;
	memcpy(name, snapshot->base->name, sizeof(name));
	if (str_ends_with(name, "_a") || str_ends_with(name, "_b"))
		name[strlen(name) - 1] ^= 'a' ^ 'b';
	return find_part(old, name, "", 0, &snapshot->source);
}

static struct error *check_status(const struct update *update, const struct snapshot *snapshot)
{
	const uint64_t *fields = snapshot->status.fields;
	uint64_t size = fields[STATUS_SNAPSHOT_SIZE];

	if (update->state == UPDATE_UNREADABLE)
		return error_new("the update's state cannot be read");
	/* The name becomes a word of a table, a field of snapuserd's messages and a file's name. */
	if (strpbrk(snapshot->base->name, ", \t\n/") || snapshot->base->name[0] == '-')
		return error_new("its name cannot be passed on");
	if (fields[STATUS_USES_DAEMON] && update->stack == STACK_KERNEL)
		return error_new("it needs snapuserd, but the update's state does not");
	if (snapshot->stack >= STACK_DM_USER ||
	    (size && size == fields[STATUS_DEVICE_SIZE] && size <= snapshot->base->size &&
	     !(size % DM_SECTOR_SIZE)))
		return NULL;

	struct error *error = error_new("its status does not fit the partition");

	error_wanted(error, "%" PRIu64 " bytes", snapshot->base->size);
	error_found(error, "a snapshot of %" PRIu64 " on a device of %" PRIu64, size,
		    fields[STATUS_DEVICE_SIZE]);
	return error;
}

static struct error *add_if_live(struct snapshots *snapshots, const struct tree *metadata,
				 const struct super_partition *base)
{
	struct snapshot snapshot = { .base = base };
	const uint64_t *fields = snapshot.status.fields;
	bool live;

	TRY(update_read_status(metadata, base->name, &snapshot.status, &live));
	if (!live)
		return NULL;
	snapshot.stack = fields[STATUS_USES_DAEMON] ? snapshots->update.stack : STACK_KERNEL;
	TRY(check_status(&snapshots->update, &snapshot));
	if (fields[STATUS_COW_PARTITION_SIZE])
		TRY(find_part(snapshots->super, base->name, SNAPSHOT_COW,
			      fields[STATUS_COW_PARTITION_SIZE], &snapshot.cow));
	if (fields[STATUS_COW_FILE_SIZE]) {
		TRY(read_images(snapshots, metadata));
		TRY(find_part(&snapshots->images, base->name, SNAPSHOT_COW_IMAGE,
			      fields[STATUS_COW_FILE_SIZE], &snapshot.cow_image));
	}
	if (fields[STATUS_USES_DAEMON] && fields[STATUS_OLD_SIZE])
		TRY(find_source(snapshots, metadata, &snapshot));
	return vec_push(snapshots, snapshot);
}

static struct error *blame(const struct super_partition *partition, struct error *error)
{
	error = error_context(error, "the pending update of %s is damaged", partition->name);
	if (error->code != ENOMEM && !error_is(error, TREE_UNREADABLE)) {
		error->id = UPDATE_DAMAGED;
		error_fix(error, "if its merge has not begun, boot the other slot; otherwise flash "
				 "this slot again");
	}
	return error;
}

struct error *snapshots_plan(struct snapshots *snapshots, const struct tree *metadata,
			     struct backing *super)
{
	const struct update *update = &snapshots->update;

	snapshots->super = super;
	for (size_t i = 0; update_needs_snapshots(update) && i < super->super->partition_count;
	     i++) {
		const struct super_partition *partition = &super->super->partitions[i];
		/* fastboot clears the attribute, since what it flashed replaces the update. */
		bool updated =
			(partition->attributes & SUPER_UPDATED) || update->slot == UPDATE_SAME_SLOT;

		if (!updated || backing_find(super, partition->name) != partition)
			continue;

		struct error *error = add_if_live(snapshots, metadata, partition);

		if (error) {
			snapshots->count = 0;
			return blame(partition, error);
		}
	}
	return NULL;
}

void snapshots_free(struct snapshots *snapshots)
{
	backing_close(&snapshots->images);
	backing_close(&snapshots->old_slot);
	free(snapshots->items);
	*snapshots = (struct snapshots){ 0 };
}

const struct snapshot *snapshots_find(const struct snapshots *snapshots, const char *name)
{
	vec_each(snapshot, snapshots)
		if (str_equal(snapshot->base->name, name))
			return snapshot;
	return NULL;
}

bool snapshots_need_daemon(const struct snapshots *snapshots)
{
	vec_each(snapshot, snapshots)
		if (snapshot->stack != STACK_KERNEL)
			return true;
	return false;
}
