/* Joins fsmount's first-stage mount to the switch of root. */
#include "firststage/partitions.h"

#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "firststage/early.h"
#include "firststage/initrd.h"
#include "firststage/passed_files.h"
#include "fsmount/update/snapuserd_start.h"
#include "ramdisk/switch_root.h"

static bool is_needed_later(const struct partitions *partitions, const char *target)
{
	const char *point;

	for (size_t i = 0; (point = early_mount_point(partitions->mode->android, i)); i++)
		if (str_equal(point, target))
			return true;
	return fstab_find(&partitions->early.fstab, target);
}

static struct error *move_root(void *context, const char *new_root)
{
	const struct partitions *partitions = context;
	AUTO(vec_free) struct strvec foreign = { 0 };

	vec_each(row, partitions->inherited)
		if (!is_needed_later(partitions, row->target))
			TRY(vec_push(&foreign, row->target));
	if (partitions->mode->android)
		TRY(passed_files_drop_unwanted(new_root));
	TRY(switch_root(new_root, &foreign));
	/* Now, since an overlay may keep its upper directory there. */
	if (!partitions->mode->android)
		log_failure(LEVEL_WARNING, initrd_mount_run());
	return NULL;
}

struct error *partitions_enter_inner_root(struct partitions *partitions)
{
	const char *dir = partitions->mode->inner_root;

	if (!dir || partitions->left_outer_root)
		return NULL;
	partitions->left_outer_root = true;
	log_failure(LEVEL_WARNING, snapuserd_provide(dir));
	TRY(file_make_dirs(dir, 0755));
	/* Only a mount point can become the root. */
	TRY_SYS(mount(dir, dir, NULL, MS_BIND, NULL), "binding %s to itself", dir);
	return move_root(partitions, dir);
}

static bool is_root_verified(const struct plan *plan)
{
	const struct plan_mount *root = plan_find_role(plan, PLAN_ROOT);

	return root && root->verdict.hashtree;
}

static bool is_verified(const struct plan *plan, const char *path)
{
	struct stat file, point;
	struct statfs filesystem;

	if (stat(path, &file) < 0)
		return errno == ENOENT; /* the exec will say so */
	vec_each(mount, &plan->mounts) {
		const char *target = mount->role == PLAN_ROOT ? "/" : mount->entries->target;

		if (mount->verdict.hashtree && !stat(target, &point) && point.st_dev == file.st_dev)
			return true;
		/* The fstab, which is signed with the ramdisk, chose to let it be replaced. */
		if (mount->writable && mount->present && !statfs(path, &filesystem) &&
		    filesystem.f_type == OVERLAYFS_SUPER_MAGIC)
			return true;
	}
	return false;
}

/* kindling.init must not lead a locked device from its verified root to a program on /metadata. */
static struct error *check_init_is_verified(const struct partitions *partitions)
{
	const struct mode *mode = partitions->mode;
	const struct plan *plan = &partitions->early.plan;

	if (mode->android || bootargs_unlocked(partitions->args) || !is_root_verified(plan) ||
	    is_verified(plan, mode->init))
		return NULL;
	return mode_init_unverified(mode);
}

struct error *partitions_mount(struct partitions *partitions)
{
	struct error *error =
		early_mount_run(&partitions->early, partitions->args, move_root, partitions);

	if (!mode_boots_without_fstab(partitions->mode, &tree_system, error))
		return error ? error : check_init_is_verified(partitions);
	error_free(error);
	log_info("there is no fstab, and the root has %s: mounting nothing",
		 partitions->mode->init);
	return NULL;
}
