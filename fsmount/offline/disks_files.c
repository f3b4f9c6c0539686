/* Matches an fstab's sources to the partitions in a user's files. */
#include "fsmount/offline/disks_files.h"

#include <strings.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/str.h"
#include "common/tree.h"
#include "fsmount/block/loop.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/mounting.h"

static const char *const kernel_disk_names[] = { "mmcblk", "nvme", "sd", "vd" };

/* 2 for "mmcblk0p2" or "vda2"; 0 for a name that is not the kernel's. */
static uint64_t partition_number(const char *name)
{
	const char *digits = name + strlen(name);
	uint64_t number;

	while (digits > name && digits[-1] >= '0' && digits[-1] <= '9')
		digits--;
	for (size_t i = 0; i < ARRAY_SIZE(kernel_disk_names); i++)
		if (str_after(name, kernel_disk_names[i]) && str_to_u64(digits, 10, &number))
			return number;
	return 0;
}

/* How well a volume answers to a source; 0 if not at all. */
static int fitness(const struct disks_files *files, const struct super_volume *volume,
		   const char *source)
{
	const char *uuid = str_after(source, "PARTUUID=");
	const char *name = str_after(source, "PARTLABEL=") ?: str_basename(source);

	if (str_equal(volume->name, name))
		return 2;
	if (volume->on_disk)
		return uuid ? !strcasecmp(volume->uuid, uuid)
			    : volume->number == partition_number(name);
	return str_equal(str_after(name, volume->name), files->slot_suffix) ||
	       (volume->has_metadata && str_equal(name, SUPER_DEFAULT_NAME));
}

static struct error *not_found(const struct disks_files *files, const char *source)
{
	struct error *error = error_fault("partition-not-found", "no partition %s", source);
	AUTO(buf_free) struct buf names = { 0 };

	vec_each(volume, &files->files.volumes)
		buf_printf(&names, "%s%s", names.size ? " " : "", (*volume)->name);
	error->code = ENOENT;
	error_found(error, "%s", names.size ? buf_text(&names) : "none");
	error_fix(error, "give the disk that holds it, or its image under the name PARTITION.img");
	return error;
}

static struct error *find_volume(const struct disks_files *files, const char *source,
				 const struct super_volume **found)
{
	const struct super_volume *rival = NULL;
	int best = 0;

	vec_each(volume, &files->files.volumes) {
		int fit = fitness(files, *volume, source);

		if (fit > best) {
			best = fit;
			*found = *volume;
			rival = NULL;
		} else if (fit && fit == best) {
			rival = *volume;
		}
	}
	if (!best)
		return error_certain(not_found(files, source));
	if (rival)
		return error_fault("partition-ambiguous", "both %s and %s could be %s",
				   (*found)->image->name, rival->image->name, source);
	super_files_use(*found);
	return NULL;
}

static struct error *look_for_sources(struct disks *disks, const struct strvec *sources)
{
	const struct disks_files *files = CONTAINER_OF(disks, struct disks_files, disks);
	const struct super_volume *volume;

	for (size_t i = 0; i < sources->count && !files->partial; i++)
		TRY(find_volume(files, sources->items[i], &volume));
	return NULL;
}

static struct error *open_source(struct disks *disks, const char *source, struct image **image)
{
	const struct super_volume *volume = NULL;

	TRY(find_volume(CONTAINER_OF(disks, struct disks_files, disks), source, &volume));
	return image_slice(volume->image->name, volume->image, 0, volume->image->size, image);
}

/* Leaves `node` as it is if the kernel has no partition that starts there. */
static struct error *find_kernel_partition(dev_t disk, uint64_t offset, struct disk_node *node)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	const char *dir =
		TRY_ALLOC(arena_printf(&arena, "/sys/dev/block/%u:%u", major(disk), minor(disk)));

	TRY(tree_list(&tree_system, dir, &arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(&arena, "%s/%s/start", dir, *name));
		char *start = NULL;
		uint64_t sector;

		if (tree_has(&tree_system, path))
			TRY(tree_read_value(&tree_system, path, &arena, &start));
		if (start && str_to_u64(start, 10, &sector) && sector * DM_SECTOR_SIZE == offset)
			return system_nodes_find(node, *name);
	}
	return NULL;
}

struct error *disks_files_attach(struct disks_files *files, const struct super_volume *volume,
				 struct disk_node *node)
{
	struct loop_range range = { volume->path, volume->offset, volume->image->size,
				    files->read_only };
	AUTO_FD int loop = -1;
	struct stat status;

	if (volume->member && volume->member->wrapped)
		return error_fault(
			"image-sparse",
			"%s is packed or split, which the kernel cannot map; write it out "
			"with fsmount extract",
			volume->path);
	if (volume->sparse)
		return error_fault(
			"image-sparse",
			"%s is sparse, which the kernel cannot map; expand it with simg2img",
			volume->path);
	/* To a loop device, no size would mean the rest of the file. */
	TRY(image_check_range(volume->image, 0, MAX(volume->size, 1)));
	TRY_SYS(stat(volume->path, &status), "%s", volume->path);
	if (S_ISBLK(status.st_mode) && !volume->on_disk)
		return disk_node_from_path(node, volume->path);
	node->number = 0;
	if (S_ISBLK(status.st_mode))
		TRY(find_kernel_partition(status.st_rdev, volume->offset, node));
	if (node->number)
		return NULL;
	TRY(loop_attach(&range, node, &loop));
	TRY(vec_push(&files->loops, loop));
	fd_take(&loop);
	return NULL;
}

static struct error *locate_source(struct disks *disks, const char *source, struct disk_node *node)
{
	struct disks_files *files = CONTAINER_OF(disks, struct disks_files, disks);
	const struct super_volume *volume = NULL;

	TRY(find_volume(files, source, &volume));
	return disks_files_attach(files, volume, node);
}

static struct error *open_mapper(UNUSED struct disks *disks, struct dm_control *control)
{
	control->uuid_prefix = DISKS_FILES_UUID_PREFIX;
	return system_nodes_open_mapper(control);
}

static struct error *publish(UNUSED struct disks *disks, const struct dm_device *device,
			     struct disk_node *node)
{
	return system_nodes_find_mapped(node, device);
}

struct disks_files disks_files(const char *slot_suffix, bool read_only)
{
	static const struct disks_ops ops = { look_for_sources, open_source, locate_source,
					      open_mapper, publish };

	return (struct disks_files){ .disks = { &ops },
				     .slot_suffix = slot_suffix,
				     .read_only = read_only };
}

void disks_files_close(struct disks_files *files)
{
	vec_each(loop, &files->loops)
		close(*loop);
	vec_free(&files->loops);
	super_files_close(&files->files);
}
