/* Finds partitions among a package's images, on disks, and in supers. */
#include "fsmount/offline/parts.h"

#include <inttypes.h>

#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"

static struct error *read_slot(struct parts *parts, uint32_t slot, struct super *super)
{
	struct super_files *files = &parts->disks.files;
	const struct super_volume *holder = NULL;
	struct super_geometry geometry;

	TRY(super_files_holder(files, slot, &holder));
	TRY(super_read_geometry(holder->image, &geometry));
	if (!parts->slot_given && slot >= geometry.slot_count)
		slot = 0;
	TRY(super_read(holder->image, slot, super));
	log_failure(LEVEL_WARNING, TAKE(super->damage));
	super_files_use_devices(files, super);
	return NULL;
}

static const struct super_partition *find_logical(const struct super *super, const char *name)
{
	char suffixed[SUPER_NAME_MAX + 1];
	AUTO(error_release)
	struct error *too_long = str_format(suffixed, sizeof(suffixed), "%s%s", name,
					    super_slot_suffix(super->slot));

	return super_find(super, name) ?: too_long ? NULL : super_find(super, suffixed);
}

static struct error *no_such_partition(const struct super *super, const char *name)
{
	AUTO(buf_free) struct buf names = { 0 };
	struct error *error = error_fault("super-partition-missing",
					  "slot %u has no such partition", super->slot);

	for (size_t i = 0; i < super->partition_count; i++)
		buf_printf(&names, "%s%s", i ? ", " : "", super->partitions[i].name);
	error_wanted(error, "%s", name);
	error_found(error, "%s", names.size ? buf_text(&names) : "none");
	if (super->geometry.slot_count > 1)
		error_fix(error, "`fsmount super` lists every slot, and --slot picks one");
	return error;
}

/*
 * On a retrofit disk, which has no partition named super, a physical and a logical partition share
 * each name. There, unreadable metadata must not make the one pass for the other.
 */
static const struct super_volume *find_physical(const struct super_files *files, const char *name,
						const struct error *unreadable)
{
	const struct super_volume *volume = super_files_find(files, name);

	if (unreadable && !error_is(unreadable, "super-missing") &&
	    !super_files_find(files, SUPER_DEFAULT_NAME))
		return NULL;
	return volume && volume->on_disk ? volume : NULL;
}

/* Nothing in the first piece of a split sparse file says that there are more. */
static void warn_if_cut(const struct super_volume *holder, const struct super_partition *logical)
{
	const struct member *file = holder->member;
	uint64_t end = 0;

	for (size_t i = 0; i < logical->extent_count; i++) {
		const struct super_extent *extent = &logical->extents[i];

		if (!extent->zero && !extent->device)
			end = MAX(end,
				  (extent->first_sector + extent->sectors) * SUPER_SECTOR_SIZE);
	}
	if (file && file->is_sparse && end && holder->offset + end > file->stored_end)
		log_warning(
			"%s goes on past the last data in %s, and reads as zeros there; if that "
			"is one piece of several, give them all",
			logical->name, file->path);
}

static struct error *open_updated(struct parts *parts, struct parts_slot *slot, const char *holder,
				  const struct super_partition *logical, struct image **image)
{
	struct pending *pending = &slot->pending;

	if (!slot->update_read)
		TRY(pending_read(pending, &parts->disks.disks, &slot->super, holder));
	slot->update_read = true;

	const struct snapshot *snapshot = snapshots_find(&pending->snapshots, logical->name);

	log_failure(LEVEL_WARNING, pending_doubt(pending, logical));
	if (!snapshot)
		return NULL;
	TRY(pending_open(pending, snapshot, image));
	log_info("%s is read through the snapshot of an update that is %s", logical->name,
		 update_state_name(&pending->snapshots.update));
	return NULL;
}

static struct error *add_logical(struct parts *parts, struct parts_slot *slot,
				 const struct super_partition *logical)
{
	struct super_files *files = &parts->disks.files;
	const struct super_volume *holder = NULL;
	struct image *image = NULL;

	TRY(super_files_holder(files, slot->super.slot, &holder));

	struct error *error = parts->ignore_update || slot->super.geometry.empty
				      ? NULL
				      : open_updated(parts, slot, holder->name, logical, &image);

	if (error)
		error_fix(error, "--ignore-update writes the blocks below the snapshot");
	TRY(error);
	if (!image) {
		TRY(vec_push(&parts->opened, NULL));
		TRY(super_files_open_partition(files, &slot->super, logical,
					       &parts->opened.items[parts->opened.count - 1]));
		image = parts->opened.items[parts->opened.count - 1];
		warn_if_cut(holder, logical);
	}
	return vec_push(parts, (struct part){ logical->name, image, NULL });
}

static struct error *add_physical(struct parts *parts, const struct super_volume *volume)
{
	TRY(image_check_range(volume->image, 0, volume->size));
	return vec_push(parts, (struct part){ volume->name, super_files_use(volume)->image, NULL });
}

static struct error *add_member(struct parts *parts, const char *name, struct member *member)
{
	struct image *image;

	TRY(member_open(&parts->disks.files.firmware, member, &image));
	return vec_push(parts, (struct part){ name, image, member });
}

static struct error *add_from_volumes(struct parts *parts, const char *name, struct member *member)
{
	struct super_files *files = &parts->disks.files;
	struct super *super = &parts->slots->super;

	TRY(super_files_open_listed(files, false));

	AUTO(error_release)
	struct error *error = read_slot(
		parts, parts->slot_given ? parts->slot : super_slot_number(strrchr(name, '_')),
		super);
	const struct super_partition *logical = error ? NULL : find_logical(super, name);
	const struct super_volume *physical = logical ? NULL : find_physical(files, name, error);
	bool no_layout = error_is(error, "super-missing") || super->geometry.empty;

	if (physical)
		return add_physical(parts, physical);
	if (member && (no_layout || (!error && !logical && member->has_tables)))
		return add_member(parts, name, member);
	if (no_layout && files->firmware.count && files->firmware.items[0]->inside)
		return firmware_lacks(&files->firmware, files->firmware.items[0]->origin, name);
	if (!logical)
		return error ? TAKE(error) : no_such_partition(super, name);
	return add_logical(parts, parts->slots, logical);
}

struct error *parts_add_named(struct parts *parts, const char *name)
{
	struct member *member = NULL;

	TRY(firmware_find(&parts->disks.files.firmware, name, &member));
	/* One that lies loose may be a device of a retrofit super. */
	if (member && member->inside)
		return add_member(parts, name, member);
	return add_from_volumes(parts, name, member);
}

/* Each slot's metadata may list the other's partitions too, but knows its own best. */
static struct error *add_slot(struct parts *parts, struct parts_slot *slot, uint32_t number)
{
	const struct super *super = &slot->super;

	TRY(read_slot(parts, number, &slot->super));
	for (size_t i = 0; super->slot == number && i < super->partition_count; i++) {
		const struct super_partition *logical = &super->partitions[i];
		bool b = str_ends_with(logical->name, "_b") && super->geometry.slot_count > 1;

		if (logical->size && (parts->slot_given || b == (number == 1)))
			TRY(add_logical(parts, slot, logical));
	}
	return NULL;
}

static bool holds_partitions(const struct super_volume *volume)
{
	struct super_geometry geometry = { 0 };
	AUTO(error_release)
	struct error *error =
		volume->has_metadata ? super_read_geometry(volume->image, &geometry) : NULL;

	return volume->has_metadata && !geometry.empty;
}

static struct error *add_supers(struct parts *parts)
{
	bool any = false;

	vec_each(volume, &parts->disks.files.volumes) {
		(*volume)->has_metadata = holds_partitions(*volume);
		any |= (*volume)->has_metadata;
	}
	if (!any)
		return NULL;
	TRY(add_slot(parts, &parts->slots[0], parts->slot));
	/* The slot that is not in use may be stale or blank. */
	if (!parts->slot_given)
		log_failure(LEVEL_WARNING, add_slot(parts, &parts->slots[1], 1));
	return NULL;
}

static bool is_super_device(const struct parts *parts, const struct super_volume *volume)
{
	const struct super *super = &parts->slots->super;

	for (size_t i = 1; i < super->device_count; i++)
		if (str_after(super->devices[i].name, volume->name) && volume->used)
			return true;
	return volume->has_metadata && volume->used;
}

struct error *parts_add_all(struct parts *parts)
{
	struct super_files *files = &parts->disks.files;

	TRY(super_files_open_listed(files, true));
	TRY(add_supers(parts));
	vec_each(each, &files->volumes) {
		const struct super_volume *volume = *each;

		if (is_super_device(parts, volume) || !volume->member)
			continue;
		if (!volume->on_disk)
			TRY(add_member(parts, volume->member->file,
				       (struct member *)volume->member));
		else if (volume->size > volume->image->size)
			log_warning("%s is left out: %s ends before it does", volume->name,
				    volume->path);
		else
			TRY(add_physical(parts, volume));
	}
	return NULL;
}

struct error *part_save(const struct part *part, const char *path, struct progress *progress)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	struct image *image = part->image;

	/* Zero extents stand for any size, as a sparse file's chunks do. */
	if (image->size > SPARSE_MAX_SIZE)
		return error_fault("image-too-large",
				   "%s has %" PRIu64 " bytes, over the limit of 16 TiB",
				   image->name, image->size);
	if (!image->size)
		log_warning("%s has size 0", image->name);
	TRY(output_open(&out, path));
	out.progress = progress;
	TRY(part->member ? member_copy(part->member, &out)
			 : output_copy(&out, image, 0, image->size));
	return output_commit(&out);
}

void parts_close(struct parts *parts)
{
	vec_each(image, &parts->opened)
		image_close(image);
	vec_free(&parts->opened);
	for (size_t i = 0; i < PARTS_SLOTS; i++) {
		pending_close(&parts->slots[i].pending);
		super_free(&parts->slots[i].super);
	}
	disks_files_close(&parts->disks);
	free(parts->items);
}
