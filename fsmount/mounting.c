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

#define OVERLAY_CREDENTIALS_PARAMETER "/sys/module/overlay/parameters/override_creds"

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

static struct error *mount_failure(int code, const char *source, const char *type)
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
	return mount_failure(code, node->path, entry->type);
}

static struct error *list_lower_dirs(const struct fstab_entry *entry, const char *root,
				     struct arena *arena, struct strvec *dirs)
{
	char *list = TRY_ALLOC(arena_strdup(arena, entry->lowerdir ?: ""));

	for (const char *dir; (dir = str_token(&list, ":"));) {
		const char *path = TRY_ALLOC(arena_printf(arena, "%s%s", root, dir));

		if (!(entry->flags & FSTAB_DROP_MISSING_LOWERDIR) || access(path, F_OK) == 0)
			TRY(vec_push(dirs, dir));
	}
	return NULL;
}

/* The root is a user's path, which may hold overlayfs's separators. */
static void word_lower_dirs(const char *root, const struct strvec *dirs, struct buf *options)
{
	vec_each(dir, dirs) {
		buf_puts(options, dir == dirs->items ? "lowerdir=" : ":");
		for (const char *c = root; *c; c++)
			buf_printf(options, "%s%c", strchr(",:\\", *c) ? "\\" : "", *c);
		buf_puts(options, *dir);
	}
}

/* Android's kernels can check the caller's credentials in place of the mounter's. */
struct error *mounting_overlayfs(const char *source, const char *target, struct buf *options,
				 bool as_mounter)
{
	bool android = !as_mounter && access(OVERLAY_CREDENTIALS_PARAMETER, F_OK) == 0;

	buf_puts(options, android ? ",override_creds=off" : "");

	size_t plain_size = options->size;

	buf_puts(options, android || as_mounter ? ",userxattr" : "");
	TRY(buf_check(options));
	TRY(mounts_check_options(buf_text(options)));
	while (mount(source, target, "overlay", MS_RDONLY | MS_NOATIME, options->data) < 0) {
		/* Older kernels do not know userxattr. */
		if (errno != EINVAL || options->size == plain_size)
			return mount_failure(errno, buf_text(options), "overlay");
		buf_truncate(options, plain_size);
	}
	return NULL;
}

struct error *mounting_overlay(const struct fstab_entry *entry, const char *root)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf options = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	const char *source = TRY_ALLOC(arena_printf(&arena, "overlay-%s", entry->source));
	const char *target = TRY_ALLOC(arena_printf(&arena, "%s%s", root, entry->target));

	if (strstr(entry->mount_data, "upperdir="))
		log_at(LEVEL_WARNING, entry->file, entry->line,
		       "upperdir= is ignored: these overlays are read-only");
	TRY(mounting_make_point(target));
	TRY(list_lower_dirs(entry, root, &arena, &dirs));
	if (!dirs.count)
		return error_fault("overlay-no-lowerdir", "the overlay has no lowerdir=");
	/* With its other layers gone, a directory over itself would add nothing, and is refused. */
	if (dirs.count == 1 && str_equal(dirs.items[0], entry->target))
		return NULL;
	word_lower_dirs(root, &dirs, &options);
	return mounting_overlayfs(source, target, &options, false);
}
