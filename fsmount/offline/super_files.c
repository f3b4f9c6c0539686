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

static struct error *add_whole_file(struct super_files *files, struct image *file, bool metadata)
{
	const char *base = str_basename(file->name);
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

struct error *super_files_add(struct super_files *files, struct image *image)
{
	AUTO(gpt_free) struct gpt gpt = { 0 };

	if (has_metadata(image))
		return add_whole_file(files, image, true);
	AUTO(error_release) struct error *error = gpt_read(image, &gpt);
	if (error)
		return error_is(error, "gpt-missing") ? add_whole_file(files, image, false)
						      : TAKE(error);
	log_failure(LEVEL_WARNING, TAKE(gpt.damage));
	vec_each(partition, &gpt.partitions)
		TRY(add_disk_partition(files, image, *partition));
	return NULL;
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
	vec_free(&files->opened);
	vec_free(&files->volumes);
	map_free(&files->by_name);
	arena_free(&files->arena);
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
	int best = 0;

	*holder = NULL;
	vec_each(volume, &files->volumes) {
		if (fitness(*volume, slot) > best) {
			best = fitness(*volume, slot);
			*holder = *volume;
		}
	}
	return *holder ? NULL : error_certain(no_holder(files));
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
	if (*volume)
		return NULL;
	struct error *error = error_fault("super-device-missing", "%s: block device %s is missing",
					  holder->image->name, name);

	error_fix(error, "give its image too, named %s" SUPER_FILE_SUFFIX " or " SUPER_FILE_FORMAT,
		  name, stem);
	return error;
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
