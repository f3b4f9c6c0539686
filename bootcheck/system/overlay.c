/* Overlays are judged by their lower layers alone: an upper one changes at run time. */
#include "bootcheck/system/overlay.h"

#include <limits.h>

#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/overlayfs.h"

#define MAX_LINKS 40

static struct error *bad_upper(const char *path, const char *why)
{
	struct error *error = error_fault("overlay-bad-upperdir", "%s %s", path, why);

	error_fix(error,
		  "put upperdir= and workdir= side by side, on a writable partition or a tmpfs");
	return error;
}

static bool is_within(const char *path, const char *dir)
{
	return str_equal(dir, "/") || str_equal(path, dir) || mounts_path_below(path, dir);
}

static struct error *check_upper(const struct view *view, const struct fstab_entry *entry)
{
	TRY(overlayfs_check_writable(entry));

	const struct view_mount *holder = view_mount_of(view, entry->upperdir);

	if (!holder->writable)
		return bad_upper(entry->upperdir, "lies on a read-only filesystem");
	if (holder != view_mount_of(view, entry->workdir))
		return bad_upper(entry->workdir, "is on another mount than upperdir=");
	if (is_within(entry->upperdir, entry->workdir) ||
	    is_within(entry->workdir, entry->upperdir))
		return bad_upper(entry->workdir, "and upperdir= lie one inside the other");
	return NULL;
}

struct error *overlay_check(const struct view *view, struct plan_mount *mount)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	struct tree files = view_tree(view);

	TRY(overlayfs_lower_dirs(mount->entries, &files, &arena, &dirs));
	vec_each(dir, &dirs) {
		enum tree_kind kind;
		AUTO(error_release) struct error *unread = tree_kind(&files, *dir, &kind);

		if (!unread && kind != TREE_DIR && !str_equal(*dir, mount->entries->target))
			return error_fault("overlay-no-lowerdir", "there is no directory %s", *dir);
	}
	if (mount->writable)
		return check_upper(view, mount->entries);
	mount->skipped = overlayfs_is_idle(mount->entries, &dirs);
	return NULL;
}

/* Every link on the way to a file could be replaced as well as the file. */
static bool passes_through(const struct view *view, const char *given, const char *target)
{
	struct tree files = view_tree(view);
	char path[PATH_MAX], located[PATH_MAX], link[PATH_MAX];
	AUTO(error_release) struct error *error = str_format(path, sizeof(path), "%s", given);

	for (unsigned links = 0; !error && links < MAX_LINKS && !is_within(path, target); links++) {
		enum tree_kind kind = TREE_ABSENT;

		error = view_locate(view, path, located) ?: view_kind(view, located, &kind);
		if (error || kind != TREE_LINK || is_within(located, target))
			return !error && is_within(located, target);

		int dir = (int)(str_basename(located) - located);

		error = files.ops->link_target(&files, located, link)
				?: str_format(path, sizeof(path), "%.*s%s", *link == '/' ? 0 : dir,
					      located, link);
	}
	return !error && is_within(path, target);
}

static bool outlasts_a_boot(const struct check *check, const struct view *view, const char *upper)
{
	const char *holder = view_mount_of(view, upper)->target;

	vec_each(mount, &check->plan.mounts)
		if (mount->role != PLAN_OVERLAY && str_equal(mount->point, holder))
			return fstab_needs_disk(mount->entries);
	return false;
}

/* The file through which the next init can be replaced, or NULL. */
static const char *weak_point(const struct check *check, const struct view *view,
			      const char *target)
{
	const struct program *init = &check->next_init;
	/* The dynamic linker loads what this names into every program. */
	const char *files[] = { init->path, init->interpreter,
				init->interpreter && !init->script ? "/etc/ld.so.preload" : NULL };

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (files[i] && passes_through(view, files[i], target))
			return files[i];
	return NULL;
}

void overlay_check_init(struct check *check, const struct view *view)
{
	vec_each(mount, &check->plan.mounts) {
		const struct fstab_entry *entry = mount->entries;
		bool lasts = mount->writable && !mount->fault &&
			     outlasts_a_boot(check, view, entry->upperdir);
		const char *file = lasts ? weak_point(check, view, entry->target) : NULL;

		if (!file)
			continue;

		struct error *error = error_fault(
			"init-replaceable",
			"%s:%u: whoever can write to %s can replace the next init, through %s",
			entry->file, entry->line, entry->upperdir, file);

		error_fix(error,
			  "keep the upper directory on a tmpfs, or overlay fewer directories");
		check_note(check, SEVERITY_WARNING, NULL, error);
	}
}
