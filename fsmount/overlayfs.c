/* Words overlayfs's options, and makes its directories. */
#include "fsmount/overlayfs.h"

#include <errno.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/mounting.h"

#define OVERLAY_CREDENTIALS_PARAMETER "/sys/module/overlay/parameters/override_creds"

struct error *overlayfs_lower_dirs(const struct fstab_entry *entry, const struct tree *tree,
				   struct arena *arena, struct strvec *dirs)
{
	char *list = TRY_ALLOC(arena_strdup(arena, entry->lowerdir ?: ""));

	for (const char *dir; (dir = str_token(&list, ":"));)
		if (!(entry->flags & FSTAB_DROP_MISSING_LOWERDIR) || tree_has(tree, dir))
			TRY(vec_push(dirs, dir));
	return dirs->count ? NULL
			   : error_fault("overlay-no-lowerdir", "the overlay has no lowerdir=");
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
struct error *overlayfs_mount_layers(const char *source, const char *target, struct buf *options,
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
			return mounting_failure(errno, buf_text(options), "overlay");
		buf_truncate(options, plain_size);
	}
	return NULL;
}

/* With its other layers gone, a directory over itself would add nothing, and is refused. */
bool overlayfs_is_idle(const struct fstab_entry *entry, const struct strvec *dirs)
{
	if (entry->upperdir)
		log_failure_at(LEVEL_WARNING, entry->file, entry->line,
			       error_fault("overlay-read-only",
					   "upperdir= is ignored: overlays are "
					   "writable only under kindling.init="));
	return dirs->count == 1 && str_equal(dirs->items[0], entry->target);
}

struct error *overlayfs_mount_read_only(const struct fstab_entry *entry, const char *root,
					bool *mounted)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf options = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	const char *source = TRY_ALLOC(arena_printf(&arena, "overlay-%s", entry->source));
	const char *target = TRY_ALLOC(arena_printf(&arena, "%s%s", root, entry->target));
	struct tree tree = *root ? tree_under(root) : tree_system;

	TRY(mounting_make_point(target));
	TRY(overlayfs_lower_dirs(entry, &tree, &arena, &dirs));
	*mounted = !overlayfs_is_idle(entry, &dirs);
	if (!*mounted)
		return NULL;
	word_lower_dirs(root, &dirs, &options);
	return overlayfs_mount_layers(source, target, &options, false);
}

struct error *overlayfs_check_writable(const struct fstab_entry *entry)
{
	if (!entry->workdir)
		return error_fault("overlay-bad-upperdir", "upperdir= needs a workdir= beside it");
	return mounting_check_path(entry->upperdir) ?: mounting_check_path(entry->workdir);
}

/* The overlay's top directory shows the owner and the mode of the upper one. */
static struct error *make_upper_dir(const char *upper, const char *lower)
{
	bool exists = !access(upper, F_OK);
	struct stat status;

	TRY_SYS(stat(lower, &status), "lowerdir %s", lower);
	TRY(mounting_make_point(upper));
	if (!exists &&
	    (chown(upper, status.st_uid, status.st_gid) || chmod(upper, status.st_mode & 07777)))
		return error_errno("setting up %s", upper);
	return NULL;
}

struct error *overlayfs_mount_writable(const struct fstab_entry *entry)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf options = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	char *rest = TRY_ALLOC(arena_strdup(&arena, entry->mount_data));

	TRY(overlayfs_check_writable(entry));
	TRY(mounting_make_point(entry->target));
	TRY(overlayfs_lower_dirs(entry, &tree_system, &arena, &dirs));

	struct error *error = make_upper_dir(entry->upperdir, dirs.items[0])
				      ?: mounting_make_point(entry->workdir);

	if (error_is(error, "mount-point-missing")) {
		error->id = "overlay-bad-upperdir";
		error_fix(error,
			  "mount a writable partition or a tmpfs for upperdir= and workdir=");
	}
	TRY(error);
	word_lower_dirs("", &dirs, &options);
	for (const char *word; (word = str_token(&rest, ","));)
		if (!str_after(word, "lowerdir="))
			buf_printf(&options, ",%s", word);
	TRY(buf_check(&options));
	if (mount(entry->source, entry->target, "overlay", entry->mount_flags, options.data) < 0)
		return mounting_failure(errno, buf_text(&options), "overlay");
	return NULL;
}
