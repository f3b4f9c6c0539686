/* Mounts one fstab entry: its verity device, its mount point and the mount itself. */
#include "fsmount/mounting.h"

#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "avb/verity_table.h"
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"

struct error *mounting_map_verity(const struct dm_control *control, const struct fstab_entry *entry,
				  const struct avb_descriptor *hashtree,
				  const struct bootargs *args, dev_t data, struct dm_device *device)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(dm_table_free) struct dm_table table = { .read_only = true };
	const char *number = TRY_ALLOC(arena_printf(&arena, "%u:%u", major(data), minor(data)));
	struct avb_verity_table verity;
	char name[DM_NAME_SIZE];

	TRY(verity_device_name(entry, name));
	TRY(avb_hashtree_check_page(hashtree, (size_t)getpagesize()));
	TRY(avb_verity_table(hashtree, number, args, &arena, &verity));
	dm_table_add(&table, verity.sectors, AVB_VERITY_TARGET, verity.parameters);
	return dm_create(control, name, &table, device);
}

static struct error *make_dir(const char *path)
{
	struct stat status;
	struct error *error;

	if (lstat(path, &status) < 0) {
		if (errno == ENOENT && mkdir(path, 0755) == 0)
			return NULL;
		error = error_name(error_errno("cannot make %s", path), "mount-point-missing");
		error_fix(error, "add the directory to the image that it lies in");
		return error;
	}
	if (!S_ISLNK(status.st_mode))
		return NULL;
	return mounting_link_fault(path);
}

struct error *mounting_link_fault(const char *path)
{
	struct error *error = error_fault("mount-point-link", "%s is a symbolic link", path);

	error_fix(error, "name the link's target, or list the mount point in skip_mount.cfg");
	return error;
}

struct error *mounting_check_path(const char *path)
{
	if (path[0] != '/' || str_path_climbs(path))
		return error_fault("mount-point-relative", "%s is not a plain path from the root",
				   path);
	return NULL;
}

struct error *mounting_make_point(const char *path)
{
	char walked[PATH_MAX];

	TRY(str_format(walked, sizeof(walked), "%s/", path));
	TRY(mounting_check_path(path));
	for (char *slash = walked; (slash = strchr(slash + 1, '/')); *slash = '/') {
		*slash = '\0';
		TRY(make_dir(walked));
	}
	return NULL;
}

struct error *mounting_failure(int code, const char *source, const char *type)
{
	struct error *error = error_code(code, "%s as %s", source, type);

	if (code != ENODEV)
		return error_name(error, "mount-failed");
	error = error_context(error, "the kernel has no driver for %s", type);
	error_wanted(error, "%s in /proc/filesystems", type);
	error_fix(error, "load its module, as by listing it in modules.load, or build it in");
	return error_name(error, "filesystem-no-driver");
}

struct error *mounting_mount(const struct fstab_entry *entry, const struct disk_node *node,
			     const char *target, unsigned long more_flags, const char *more_data)
{
	AUTO(buf_free) struct buf data = { 0 };
	struct stat status;

	buf_printf(&data, "%s%s%s", entry->mount_data, *entry->mount_data && *more_data ? "," : "",
		   more_data);
	TRY(buf_check(&data));
	TRY(mounts_check_options(buf_text(&data)));
	if (mount(node->path, target, entry->type, entry->mount_flags | more_flags, data.data) == 0)
		return NULL;

	int code = errno;

	if (code == EBUSY && stat(target, &status) == 0 && status.st_dev == node->number)
		return NULL;
	return mounting_failure(code, node->path, entry->type);
}
