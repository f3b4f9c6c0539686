/* Moves each top-level mount, and then the root. Nothing is deleted here. */
#include "ramdisk/switch_root.h"

#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"

static bool moves_with_another(const struct mounts *mounts, const char *target)
{
	vec_each(other, mounts)
		if (strcmp(other->target, "/") && mounts_path_below(target, other->target))
			return true;
	return false;
}

struct error *switch_root_plan(const struct mounts *mounts, const char *new_root,
			       struct strvec *targets)
{
	vec_each(row, mounts) {
		if (!strcmp(row->target, "/") || !strcmp(row->target, new_root))
			continue;
		if (!moves_with_another(mounts, row->target) && !strvec_has(targets, row->target))
			TRY(vec_push(targets, row->target));
	}
	return NULL;
}

static int move(const char *from, const char *to)
{
	if (!mount(from, to, NULL, MS_MOVE, NULL))
		return 0;
	/* Nothing can be moved out of a shared mount, which an earlier init may have left. */
	if (errno != EINVAL || mount(NULL, "/", NULL, MS_PRIVATE, NULL) < 0)
		return -1;
	return mount(from, to, NULL, MS_MOVE, NULL);
}

/* A bind-mounted file needs a file to land on. */
static struct error *make_place(const char *from, const char *to)
{
	struct stat status;

	TRY_SYS(stat(from, &status), "%s", from);
	if (S_ISDIR(status.st_mode))
		return file_make_dirs(to, 0755);
	TRY(file_make_parents(to, 0755));
	TRY_SYS(mknod(to, S_IFREG | 0600, 0), "making the file %s", to);
	return NULL;
}

/* The kernel follows a link at `to`, an absolute one from the old root. Root tools rely on it. */
static struct error *carry(const char *from, const char *new_root)
{
	char to[PATH_MAX];

	TRY(str_format(to, sizeof(to), "%s%s", new_root, from));
	if (!move(from, to))
		return NULL;
	if (errno == ENOENT) {
		struct error *error = error_name(make_place(from, to), "mount-point-missing");

		if (error) {
			error_fix(error, "add %s to the image that becomes the root", from);
			return error_context(error, "the new root has no %s", from);
		}
		if (!move(from, to))
			return NULL;
	}
	return error_errno("moving the mount %s to %s", from, to);
}

struct error *switch_root(const char *new_root, const struct strvec *foreign)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };
	AUTO(vec_free) struct strvec targets = { 0 };

	TRY(mounts_read(&mounts, &tree_system));
	TRY(switch_root_plan(&mounts, new_root, &targets));
	vec_each(target, &targets) {
		struct error *error = carry(*target, new_root);

		if (error && !strvec_has(foreign, *target))
			return error;
		if (error)
			log_failure(LEVEL_WARNING,
				    error_context(error, "%s is left behind", *target));
	}
	TRY_SYS(chdir(new_root), "entering %s", new_root);
	if (!str_equal(new_root, MOUNTS_OVER_ROOT))
		TRY_SYS(move(".", "/"), "moving %s to /", new_root);
	TRY_SYS(chroot("."), "making %s the root", new_root);
	return NULL;
}
