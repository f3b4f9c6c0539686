/* Turns a user's files into physical partitions, and matches those to a super's block devices. */
#include "fsmount/offline/super_files.h"

#include <limits.h>

#include "common/image/gpt.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/super/super_format.h"

/* Takes over `image`, even on failure. */
static struct error *keep_open(struct super_files *files, struct image *image)
{
	struct error *error = vec_push(&files->opened, image);

	if (error)
		image_close(&image);
	return error;
}

/* Damaged metadata counts, so that reading it names the damage. */
static bool has_metadata(struct image *image)
{
	struct super_geometry geometry;
	AUTO(error_release) struct error *error = super_read_geometry(image, &geometry);

	return !error_is(error, "super-missing");
}

static struct error *add_volume(struct super_files *files, const struct image *file,
				struct super_volume found)
{
	struct super_volume *volume = TRY_ALLOC(arena_copy(&files->arena, &found, sizeof(found)));

	volume->name = TRY_ALLOC(arena_strdup(&files->arena, found.name));
	volume->uuid = TRY_ALLOC(arena_strdup(&files->arena, found.uuid ?: ""));
	volume->path = file->name;
	volume->sparse = sparse_block_size(file) != 0;
	TRY(vec_push(&files->volumes, volume));
	if (super_files_find(files, volume->name))
		return NULL;
	return map_put(&files->by_name, volume->name, volume);
}

static struct error *add_whole_file(struct super_files *files, struct image *file, const char *base,
				    bool metadata)
{
	char *name =
		TRY_ALLOC(arena_strdup(&files->arena, str_after(base, SUPER_FILE_PREFIX) ?: base));

	if (str_ends_with(name, SUPER_FILE_SUFFIX))
		name[strlen(name) - strlen(SUPER_FILE_SUFFIX)] = '\0';
	return add_volume(files, file,
			  (struct super_volume){ .name = name,
						 .size = file->size,
						 .has_metadata = metadata,
						 .image = file });
}

static struct error *add_disk_partition(struct super_files *files, struct image *disk,
					struct gpt_partition partition)
{
	struct image *image = NULL;
	uint64_t size = partition.size;

	/* Dumps often stop short of userdata. What is cut off fails only when it is needed. */
	partition.offset = MIN(partition.offset, disk->size);
	partition.size = MIN(partition.size, disk->size - partition.offset);
	TRY(gpt_open_partition(disk, &partition, &image));
	TRY(keep_open(files, image));
	return add_volume(files, disk,
			  (struct super_volume){ .name = partition.name,
						 .offset = partition.offset,
						 .size = size,
						 .uuid = partition.uuid,
						 .number = partition.number,
						 .on_disk = true,
						 .has_metadata = has_metadata(image),
						 .image = image });
}

static struct error *add_file(struct super_files *files, struct image *image, const char *base)
{
	AUTO(gpt_free) struct gpt gpt = { 0 };

	if (has_metadata(image))
		return add_whole_file(files, image, base, true);
	AUTO(error_release) struct error *error = gpt_read(image, &gpt);
	if (error)
		return error_is(error, "gpt-missing") ? add_whole_file(files, image, base, false)
						      : TAKE(error);
	log_failure(LEVEL_WARNING, TAKE(gpt.damage));
	vec_each(partition, &gpt.partitions)
		TRY(add_disk_partition(files, image, *partition));
	return NULL;
}

struct error *super_files_add(struct super_files *files, struct image *image)
{
	return add_file(files, image, str_basename(image->name));
}

struct error *super_files_list(struct super_files *files, const char *const *paths, size_t count)
{
	for (size_t i = 0; i < count; i++)
		TRY(firmware_add(&files->firmware, paths[i]));
	return firmware_finish(&files->firmware);
}

/* Packages hold a disk's table as a file of its own, and bootloaders that merely name one. */
static bool is_whole_disk(struct image *image)
{
	AUTO(gpt_free) struct gpt gpt = { 0 };
	AUTO(error_release) struct error *error = gpt_read(image, &gpt);

	vec_each(partition, &gpt.partitions)
		if (!error && partition->size && partition->offset < image->size)
			return true;
	return false;
}

static struct error *add_member(struct super_files *files, struct member *member)
{
	size_t first = files->volumes.count;
	struct image *image;

	TRY(member_open(&files->firmware, member, &image));
	if (member->named || (member->has_tables && is_whole_disk(image)))
		TRY(add_file(files, image, member->file));
	else
		TRY(add_whole_file(files, image, member->file,
				   member->has_tables && has_metadata(image)));
	for (size_t i = first; i < files->volumes.count; i++)
		files->volumes.items[i]->member = member;
	return NULL;
}

struct error *super_files_open_listed(struct super_files *files, bool all)
{
	vec_each(each, &files->firmware) {
		struct member *member = *each;

		if (member_is_image(member) && (all || member->named || member->has_tables ||
						str_after(member->file, SUPER_FILE_PREFIX)))
			TRY(add_member(files, member));
	}
	return NULL;
}

struct error *super_files_check(const struct super_files *files)
{
	const struct member *done = NULL;

	vec_each(volume, &files->volumes) {
		if (!(*volume)->used || !(*volume)->member || (*volume)->member == done)
			continue;
		done = (*volume)->member;
		TRY(member_check(done));
	}
	return NULL;
}

static bool is_used(const struct super_files *files, const char *origin)
{
	vec_each(volume, &files->volumes)
		if ((*volume)->used && (*volume)->member && (*volume)->member->origin == origin)
			return true;
	return false;
}

void super_files_warn_unused(const struct super_files *files, const struct member *also)
{
	const char *done = NULL;

	vec_each(member, &files->firmware) {
		const char *origin = (*member)->origin;

		if (origin != done && !(also && also->origin == origin) && !is_used(files, origin))
			log_warning("%s is not used: nothing in it is needed for this", origin);
		done = origin;
	}
}

struct error *super_files_open(struct super_files *files, const char *path)
{
	struct image *image = NULL;

	TRY(sparse_open(path, &image));
	TRY(keep_open(files, image));
	return super_files_add(files, image);
}

void super_files_close(struct super_files *files)
{
	while (files->opened.count)
		image_close(&files->opened.items[--files->opened.count]);
	firmware_close(&files->firmware);
	vec_free(&files->opened);
	vec_free(&files->volumes);
	map_free(&files->by_name);
	arena_free(&files->arena);
}

const struct super_volume *super_files_use(const struct super_volume *volume)
{
	if (volume)
		((struct super_volume *)volume)->used = true;
	return volume;
}

const struct super_volume *super_files_find(const struct super_files *files, const char *name)
{
	return map_get(&files->by_name, name);
}

static struct error *no_holder(const struct super_files *files)
{
	AUTO(buf_free) struct buf seen = { 0 };
	struct error *error = error_fault("super-missing", "no super metadata found");

	vec_each(volume, &files->volumes)
		buf_printf(&seen, "%s%s%s", seen.size ? ", " : "", (*volume)->image->name,
			   (*volume)->image->size ? "" : " (no data)");
	error_wanted(error, "a super image, or a GPT disk that holds one");
	error_found(error, "%s", seen.size ? buf_text(&seen) : "no partition");
	return error;
}

static int fitness(const struct super_volume *volume, uint32_t slot)
{
	const char *suffix = super_slot_suffix(slot);

	if (!volume->has_metadata)
		return 0;
	if (!strcmp(volume->name, SUPER_DEFAULT_NAME))
		return 3;
	return *suffix && str_ends_with(volume->name, suffix) ? 2 : 1;
}

struct error *super_files_holder(const struct super_files *files, uint32_t slot,
				 const struct super_volume **holder)
{
	struct super_volume *found = NULL;
	int best = 0;

	vec_each(volume, &files->volumes) {
		if (fitness(*volume, slot) > best) {
			best = fitness(*volume, slot);
			found = *volume;
		}
	}
	*holder = super_files_use(found);
	return found ? NULL : error_certain(no_holder(files));
}

/* lpmake names a device's file before any slot's suffix is added. */
static struct error *find_as_file(struct super_files *files, const struct super_volume *holder,
				  const char *stem, const struct super_volume **volume)
{
	char path[PATH_MAX];
	int dir_length = (int)(str_basename(holder->path) - holder->path);

	TRY(str_format(path, sizeof(path), "%.*s" SUPER_FILE_FORMAT, dir_length, holder->path,
		       stem));
	if (!super_files_find(files, stem) && !holder->on_disk && !strchr(stem, '/') &&
	    !access(path, F_OK))
		TRY(super_files_open(files, path));
	*volume = super_files_find(files, stem);
	return NULL;
}

struct error *super_files_device(struct super_files *files, const struct super *super,
				 uint32_t device, const struct super_volume **volume)
{
	const char *name = super->devices[device].name;
	const char *suffix = super_slot_suffix(super->slot);
	const struct super_volume *holder = NULL;
	char stem[SUPER_NAME_MAX + 1];

	TRY(super_files_holder(files, super->slot, &holder));
	if (!device) {
		*volume = holder;
		return NULL;
	}
	*volume = super_files_find(files, name);
	TRY(str_format(stem, sizeof(stem), "%s", name));
	if (str_ends_with(stem, suffix))
		stem[strlen(stem) - strlen(suffix)] = '\0';
	if (!*volume)
		TRY(find_as_file(files, holder, name, volume));
	if (!*volume)
		TRY(find_as_file(files, holder, stem, volume));
	if (super_files_use(*volume))
		return NULL;
	struct error *error = error_fault("super-device-missing", "%s: block device %s is missing",
					  holder->image->name, name);

	error_fix(error, "give its image too, named %s" SUPER_FILE_SUFFIX " or " SUPER_FILE_FORMAT,
		  name, stem);
	return error;
}

void super_files_use_devices(struct super_files *files, const struct super *super)
{
	const struct super_volume *volume;

	for (uint32_t i = 0; i < super->device_count; i++)
		error_free(super_files_device(files, super, i, &volume));
}

struct error *super_files_open_partition(struct super_files *files, const struct super *super,
					 const struct super_partition *partition,
					 struct image **image)
{
	AUTO_FREE struct image **devices =
		TRY_ALLOC(calloc(super->device_count, sizeof(struct image *)));

	for (size_t i = 0; i < partition->extent_count && !super->geometry.empty; i++) {
		const struct super_extent *extent = &partition->extents[i];
		const struct super_volume *volume = NULL;

		if (extent->zero || devices[extent->device])
			continue;
		TRY(super_files_device(files, super, extent->device, &volume));
		devices[extent->device] = volume->image;
	}
	return super_open_partition(super, partition, devices, image);
}
