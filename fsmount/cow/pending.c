/* Reads the metadata partition's image, and stacks a snapshot's parts as images. */
#include "fsmount/cow/pending.h"

#include "common/log.h"
#include "common/str.h"
#include "fsmount/cow/cow.h"
#include "fsmount/fs_probe.h"
#include "fsmount/update/cow_header.h"

/* Leaves `known` false if there is no such partition, or its files cannot be read. */
static struct error *read_state(struct pending *pending, struct disks *disks,
				struct fs_probe *probe)
{
	TRY(disks->ops->open(disks, "metadata", &pending->metadata));
	TRY(fs_probe(pending->metadata, probe));
	if (!probe->wiped) {
		TRY(filesystem_open(&pending->fs, pending->metadata, probe->type));

		struct tree files = filesystem_tree(&pending->fs);

		TRY(update_read(&pending->snapshots.update, &files,
				super_slot_suffix(pending->super.super->slot)));
	}
	pending->known = true;
	return NULL;
}

struct error *pending_read(struct pending *pending, struct disks *disks, const struct super *super,
			   const char *holder)
{
	struct tree files = filesystem_tree(&pending->fs);
	struct fs_probe probe = { 0 };

	pending->super = (struct backing){ .super = super, .holder = holder, .disks = disks };

	AUTO(error_release) struct error *error = read_state(pending, disks, &probe);

	if (error)
		return error->code == ENOMEM ? TAKE(error) : NULL;
	TRY(snapshots_plan(&pending->snapshots, &files, &pending->super));
	if (pending->snapshots.count && probe.unclean)
		log_warning(
			"%s was not unmounted, and its journal is not replayed: the update's state "
			"may be older than the device's",
			pending->metadata->name);
	return NULL;
}

/* Makes room for one more image, which is then closed with the rest. */
static struct error *make_room(struct pending *pending, struct image ***place)
{
	TRY(vec_push(&pending->opened, NULL));
	*place = &pending->opened.items[pending->opened.count - 1];
	return NULL;
}

static struct error *open_part(struct pending *pending, struct backing *backing,
			       const struct super_partition *part, struct image **image)
{
	struct image **place;

	TRY(make_room(pending, &place));
	TRY(backing_open(backing, part, place));
	*image = *place;
	return NULL;
}

static struct error *open_cow(struct pending *pending, const struct snapshot *snapshot,
			      struct image **cow)
{
	struct image_extent parts[2];
	struct image **place;
	size_t count = 0;

	if (snapshot->cow)
		TRY(open_part(pending, &pending->super, snapshot->cow, &parts[count++].source));
	if (snapshot->cow_image)
		TRY(open_part(pending, &pending->snapshots.images, snapshot->cow_image,
			      &parts[count++].source));
	for (size_t i = 0; i < count; i++)
		parts[i] = (struct image_extent){ parts[i].source, 0, parts[i].source->size };
	TRY(make_room(pending, &place));
	TRY(image_from_extents("its COW", parts, count, place));
	*cow = *place;
	return NULL;
}

/* The kernel takes such a COW for a new one. */
static bool is_blank(struct image *cow)
{
	uint8_t start[DM_SECTOR_SIZE];
	AUTO(error_release) struct error *error = image_read(cow, 0, start, sizeof(start));

	return !error && bytes_all_zero(start, sizeof(start));
}

static struct error *open_stack(struct pending *pending, const struct snapshot *snapshot,
				struct image **image)
{
	uint64_t size = snapshot->base->size;
	struct cow_parts parts = { 0 };
	struct image **place;

	TRY(open_part(pending, &pending->super, snapshot->base, &parts.base));
	TRY(open_cow(pending, snapshot, &parts.cow));
	*image = parts.source = parts.base;
	if (snapshot->stack == STACK_KERNEL && is_blank(parts.cow))
		return NULL;
	if (snapshot->source)
		TRY(open_part(pending, &pending->snapshots.old_slot, snapshot->source,
			      &parts.source));
	if (snapshot->stack < STACK_DM_USER)
		size = snapshot->status.fields[STATUS_SNAPSHOT_SIZE];
	else if (pending->snapshots.update.slot == UPDATE_SAME_SLOT)
		TRY(cow_implied_size(parts.cow, &size));
	TRY(make_room(pending, &place));
	TRY(cow_open(snapshot->base->name, &parts, size, place));
	*image = *place;
	return NULL;
}

struct error *pending_open(struct pending *pending, const struct snapshot *snapshot,
			   struct image **image)
{
	*image = map_get(&pending->by_name, snapshot->base->name);
	if (*image)
		return NULL;
	TRY_IN(open_stack(pending, snapshot, image), "the snapshot of %s", snapshot->base->name);
	return map_put(&pending->by_name, snapshot->base->name, *image);
}

struct error *pending_doubt(const struct pending *pending, const struct super_partition *partition)
{
	const struct update *update = &pending->snapshots.update;
	struct error *error;

	if (update->slot == UPDATE_OLD_SLOT && update->state >= UPDATE_MERGING &&
	    update->state <= UPDATE_MERGE_FAILED) {
		error = error_fault("snapshot-merged",
				    "an update is being merged over %s, of the old slot",
				    partition->name);
		error_fix(error, "use the other slot");
		return error;
	}
	if (pending->known || !(partition->attributes & SUPER_UPDATED))
		return NULL;
	error = error_fault(
		"snapshot-unknown",
		"%s came from an update, and is whole only if that was merged; %s", partition->name,
		pending->metadata ? "the metadata partition, which says so, cannot be read"
				  : "the metadata partition, which says so, was not given");
	if (!pending->metadata)
		error_fix(error, "give the whole disk, or metadata.img and userdata.img too");
	return error;
}

void pending_close(struct pending *pending)
{
	while (pending->opened.count)
		image_close(&pending->opened.items[--pending->opened.count]);
	vec_free(&pending->opened);
	map_free(&pending->by_name);
	snapshots_free(&pending->snapshots);
	backing_close(&pending->super);
	filesystem_close(&pending->fs);
	image_close(&pending->metadata);
}
