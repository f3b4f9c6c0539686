/*
 * Lets images of single partitions stand for logical ones. They are laid out in a super that exists
 * only in memory, so that the boot's own code finds them where it looks.
 */
#include <inttypes.h>

#include "bootcheck/inputs/storage.h"
#include "common/str.h"
#include "fsmount/block/logical.h"
#include "fsmount/early/plan.h"
#include "fsmount/offline/super_build.h"
#include "fsmount/super/super_format.h"

#define METADATA_SIZE (512 * KIB)
#define SLOTS 2

static struct error *request(struct super_request *wanted, const char *name, uint32_t attributes,
			     struct image *image)
{
	return vec_push(&wanted->partitions,
			(struct super_request_partition){ .name = name,
							  .group = SUPER_DEFAULT_GROUP,
							  .attributes = attributes,
							  .image = image });
}

static struct error *request_file(struct storage *storage, struct super_request *wanted,
				  struct input *input, const char *suffix)
{
	const char *name =
		TRY_ALLOC(arena_printf(&storage->arena, "%s%s", input->partition, suffix));

	if (!*name || strlen(name) > SUPER_NAME_MAX || strchr(name, '/') ||
	    storage_replacement(storage, name) != input)
		return NULL;
	return request(wanted, name, 0, input->image);
}

/* With no super to say what they are called, each is there with and without the slot's suffix. */
static struct error *request_files(struct storage *storage, struct super_request *wanted)
{
	const char *slot = bootargs_slot_suffix(storage->args);

	vec_each(input, storage->inputs) {
		if (!(*input)->partition)
			continue;
		TRY(request_file(storage, wanted, *input, ""));
		if (*slot)
			TRY(request_file(storage, wanted, *input, slot));
	}
	return NULL;
}

static bool has_replacement(const struct storage *storage)
{
	for (size_t i = 0; i < storage->super.partition_count; i++)
		if (storage_replacement(storage, storage->super.partitions[i].name))
			return true;
	return false;
}

static struct error *request_replaced(struct storage *storage, struct super_request *wanted)
{
	for (size_t i = 0; i < storage->super.partition_count; i++) {
		const struct super_partition *partition = &storage->super.partitions[i];
		const struct input *input = storage_replacement(storage, partition->name);
		struct image *image = input ? input->image : NULL;

		if (!image && logical_is_mapped(partition))
			TRY(storage_open_logical(storage, partition, &image));
		TRY(request(wanted, partition->name, partition->attributes & SUPER_READONLY,
			    image));
	}
	return NULL;
}

static struct error *encode(const struct super *super, struct buf *out)
{
	buf_extend(out, SUPER_RESERVED_SIZE);
	TRY(super_encode_geometry(&super->geometry, out));
	TRY(super_encode_geometry(&super->geometry, out));
	for (size_t slot = 1; slot <= SLOTS; slot++) {
		TRY(super_encode_metadata(super, out));
		buf_extend(out,
			   (size_t)(SUPER_FIRST_SLOT_OFFSET + slot * METADATA_SIZE) - out->size);
	}
	return buf_check(out);
}

struct runs {
	VEC_FIELDS(struct image_extent);
	uint64_t end;
};

/* Appends zeros up to `offset`, and then the image if there is one. */
static struct error *place(struct runs *runs, uint64_t offset, struct image *image)
{
	if (offset > runs->end)
		TRY(vec_push(runs, (struct image_extent){ .size = offset - runs->end }));
	runs->end = offset + (image ? image->size : 0);
	return image ? vec_push(runs, (struct image_extent){ image, 0, image->size }) : NULL;
}

static struct error *make_super(struct storage *storage, struct super_request *wanted)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(vec_free) struct runs runs = { 0 };
	struct buf *metadata = &storage->made_metadata;

	TRY(vec_push(&wanted->devices, (struct super_request_device){ .name = SUPER_DEFAULT_NAME,
								      .alignment = MIB }));
	TRY(super_plan(wanted, &super));
	TRY(encode(&super, metadata));
	TRY(vec_push(&storage->opened, NULL));

	struct image **start = &storage->opened.items[storage->opened.count - 1];

	TRY(image_from_memory(storage->super_name, metadata->data, metadata->size, start));
	TRY(place(&runs, 0, *start));
	for (size_t i = 0; i < super.partition_count; i++)
		if (super.partitions[i].extent_count)
			TRY(place(&runs,
				  super.partitions[i].extents->first_sector * SUPER_SECTOR_SIZE,
				  wanted->partitions.items[i].image));
	TRY(place(&runs, super.devices->size, NULL));
	return image_from_extents(storage->super_name, runs.items, runs.count,
				  &storage->made_super);
}

/* `layout` is the super that was given, or a super_empty image. */
static struct error *check_room(const struct storage *storage, const struct super *layout)
{
	uint64_t room = 0, needed = 0;

	for (size_t i = 0; i < layout->device_count; i++)
		room += layout->devices[i].size -
			layout->devices[i].first_sector * SUPER_SECTOR_SIZE;
	for (size_t i = 0; i < layout->partition_count; i++) {
		const struct input *input =
			storage_replacement(storage, layout->partitions[i].name);

		needed += input ? input->image->size : layout->partitions[i].size;
	}
	if (needed <= room)
		return NULL;

	struct error *error =
		error_fault("image-too-large", "the logical partitions do not fit in the super");

	error_wanted(error, "at most %" PRIu64 " bytes", room);
	error_found(error, "%" PRIu64 " bytes", needed);
	error_fix(error, "shrink an image, or delete a logical partition");
	return error;
}

static struct error *check_empty_supers(const struct storage *storage)
{
	vec_each(input, storage->inputs) {
		AUTO(super_free) struct super layout = { 0 };

		if ((*input)->kind != INPUT_SUPER_EMPTY)
			continue;
		(*input)->used = true;
		TRY(super_read((*input)->image, 0, &layout));
		TRY_IN(check_room(storage, &layout), "%s", (*input)->image->name);
	}
	return NULL;
}

static struct error *read_holder(struct storage *storage)
{
	struct super *super = &storage->super;
	struct error *error =
		super_read(storage->holder->image,
			   super_slot_number(bootargs_slot_suffix(storage->args)), super);

	if (error) {
		super_free(super);
		*super = (struct super){ 0 };
	} else {
		plan_warn_of_super(super);
	}
	return error;
}

/* A super that is to be flashed need not go on past its last extent. */
static struct error *check_length(const struct super *super, const struct image *holder)
{
	uint64_t end = 0;

	for (size_t i = 0; i < super->extent_count; i++) {
		const struct super_extent *extent = &super->extents[i];

		if (!extent->zero && !extent->device)
			end = MAX(end, extent->first_sector + extent->sectors);
	}
	return image_check_range(holder, 0, end * SUPER_SECTOR_SIZE);
}

static struct error *lay_out(struct storage *storage)
{
	AUTO(super_request_free)
	struct super_request wanted = { .super_name = SUPER_DEFAULT_NAME,
					.metadata_max_size = METADATA_SIZE,
					.slot_count = SLOTS,
					.block_size = SUPER_SECTOR_SIZE };

	if (!storage->holder) {
		TRY(request_files(storage, &wanted));
	} else if (has_replacement(storage) || storage->pending.snapshots.count) {
		TRY(check_room(storage, &storage->super));
		TRY(request_replaced(storage, &wanted));
	}
	return wanted.partitions.count ? make_super(storage, &wanted) : NULL;
}

static struct error *try_snapshots(struct storage *storage)
{
	struct image *image;

	TRY(pending_read(&storage->pending, &storage->disks, &storage->super, storage->super_name));
	vec_each(snapshot, &storage->pending.snapshots)
		TRY(pending_open(&storage->pending, snapshot, &image));
	return NULL;
}

static void read_update(struct storage *storage, struct findings *findings)
{
	struct pending *pending = &storage->pending;
	struct error *error = try_snapshots(storage);
	enum severity severity = SEVERITY_STOPS;

	if (error_is(error, TREE_UNREADABLE) || error_is(error, AVB_NOT_GIVEN))
		severity = SEVERITY_UNCHECKED;
	/* Without a slot switch, the boot goes on with the old system. */
	else if (pending->snapshots.update.slot == UPDATE_SAME_SLOT)
		severity = SEVERITY_WARNING;
	if (findings_add(findings, severity, METADATA_POINT, error)) {
		pending->snapshots.count = 0;
		storage->update_stops = severity != SEVERITY_WARNING;
	}
	error = NULL;
	for (size_t i = 0; i < storage->super.partition_count && !error; i++)
		error = pending_doubt(pending, &storage->super.partitions[i]);
	findings_add(findings, pending->known ? SEVERITY_WARNING : SEVERITY_UNCHECKED,
		     METADATA_POINT, error);
}

struct error *storage_open_super(struct storage *storage, struct findings *findings)
{
	storage->super_name = TRY_ALLOC(plan_super_name(storage->args, &storage->arena));
	storage->holder = storage_find(storage, storage->super_name);
	/* A disk may have a partition of that name which the boot never reads. */
	if (storage->holder)
		findings_add(findings,
			     storage->holder->origin == INPUT_ON_DISK ? SEVERITY_WARNING
								      : SEVERITY_STOPS,
			     storage->holder->image->name,
			     read_holder(storage)
				     ?: check_length(&storage->super, storage->holder->image));
	else
		findings_stop(findings, NULL, check_empty_supers(storage));
	if (storage->super.device_count)
		read_update(storage, findings);

	struct error *error = lay_out(storage);

	findings_add(findings, error_is(error, AVB_NOT_GIVEN) ? SEVERITY_UNCHECKED : SEVERITY_STOPS,
		     NULL, error);
	return NULL;
}
