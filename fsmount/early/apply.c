/* The order of the first-stage mount: /metadata, logical partitions, the root, the rest. */
#include "fsmount/early/apply.h"

#include <limits.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "fsmount/early/apply_logical.h"
#include "fsmount/early/apply_one.h"
#include "fsmount/fstab/fstab_dsu.h"
#include "fsmount/mounting.h"
#include "fsmount/overlayfs.h"

/* Where the new root is mounted until the switch. */
#define STAGING_POINT "/system"

static void note_mounted(struct apply *apply, struct plan_mount *mount)
{
	mount->present = true;
	buf_printf(&apply->summary, "%s%s%s", apply->summary.size ? ", " : "",
		   mount->entries->target,
		   mount->verdict.hashtree ? " (verity)"
		   : mount->writable       ? " (writable overlay)"
					   : "");
}

/* A root that is no disk and no ramdisk is a container's, which is not ours to replace. */
static bool is_foreign_root(const char *type)
{
	struct stat root;

	return stat("/", &root) == 0 && !major(root.st_dev) && !str_equal(type, "rootfs") &&
	       !str_equal(type, "tmpfs") && !str_equal(type, "ramfs");
}

/* An entry with verity is left to the usual steps, which accept only the very same device. */
static struct error *accept_existing_mounts(struct plan *plan)
{
	AUTO(mounts_free) struct mounts mounted = { 0 };

	TRY(mounts_read(&mounted, &tree_system));
	vec_each(mount, &plan->mounts) {
		const struct fstab_entry *entry = mount->entries;
		const struct mount_row *there = mounts_find(&mounted, entry->target);

		if (!there || fstab_wants_verity(entry))
			continue;
		if (str_equal(entry->target, "/"))
			mount->present = is_foreign_root(there->type);
		else if (mount->role == PLAN_OVERLAY || fstab_needs_disk(entry))
			mount->present =
				str_equal(there->type, "overlay") == (mount->role == PLAN_OVERLAY);
	}
	return NULL;
}

static struct error *mount_writable_overlay(struct apply *apply, const struct plan_mount *mount)
{
	TRY(overlayfs_mount_writable(mount->entries));
	if (!str_equal(mount->entries->target, "/"))
		return NULL;
	return apply->switch_root(apply->context, MOUNTS_OVER_ROOT);
}

static struct error *mount_in_place(struct apply *apply, struct plan_mount *mount,
				    const struct tree *tree, bool *mounted)
{
	const char *root = apply->root ?: "";
	char target[PATH_MAX];

	if (mount->writable && !apply->root)
		return mount_writable_overlay(apply, mount);
	if (mount->role == PLAN_OVERLAY)
		return overlayfs_mount_read_only(mount->entries, root, mounted);
	if (mount->entries->target[0] != '/')
		return mounting_make_point(mount->entries->target);
	TRY(str_format(target, sizeof(target), "%s%s", root, mount->point));
	return apply_one(apply, mount, tree, target);
}

/* Fails only for a mount that the boot cannot do without. */
static struct error *mount_or_excuse(struct apply *apply, struct plan_mount *mount,
				     const struct tree *tree)
{
	if (mount->present || mount->skipped)
		return NULL;

	bool mounted = true;
	struct error *error = mount_in_place(apply, mount, tree, &mounted);

	if (!error && mounted)
		note_mounted(apply, mount);
	if (!error)
		return NULL;
	error = plan_blame(mount, error);
	if (!mount->optional)
		return error;

	/* A first boot finds its formattable partitions blank, and `nofail` expects failures. */
	unsigned flags = mount->entries->flags;
	bool expected = (flags & FSTAB_NO_FAIL) || ((flags & FSTAB_FORMATTABLE) && mount->fs.wiped);

	mount->fault = error_copy(error);
	log_failure(expected ? LEVEL_INFO : LEVEL_WARNING, error);
	return NULL;
}

struct error *apply_start(struct apply *apply)
{
	TRY(plan_start(apply->plan));
	return apply->root ? NULL : accept_existing_mounts(apply->plan);
}

struct error *apply_metadata(struct apply *apply)
{
	struct plan *plan = apply->plan;
	struct plan_mount *mount = plan_find_role(plan, PLAN_METADATA);

	if (mount)
		TRY(mount_or_excuse(apply, mount, apply->ramdisk));
	apply->metadata = tree_under(
		TRY_ALLOC(arena_printf(&plan->arena, "%s" METADATA_POINT, apply->root ?: "")));
	if (!apply->root && bootargs_unlocked(plan->args))
		plan->trust.enforce = tree_has(&apply->metadata, DSU_ENFORCE_AVB);
	return update_read(&apply->snapshots.update, &apply->metadata,
			   bootargs_slot_suffix(plan->args));
}

struct error *apply_devices(struct apply *apply)
{
	TRY(apply_start(apply));
	TRY(plan_find_disks(apply->plan));
	TRY(plan_read_super(apply->plan));
	TRY(apply_metadata(apply));
	if (apply->plan->super_name)
		TRY(apply_logical(apply));
	apply->devices_ready = true;
	return NULL;
}

static struct error *enter_root(struct apply *apply, struct plan_mount *root)
{
	bool running = root->present && str_equal(root->entries->target, "/");

	if (!root->present)
		TRY(apply_is_running_root(apply, root, &running));
	if (running)
		return NULL;
	if (!root->present) {
		TRY(apply_one(apply, root, apply->ramdisk, STAGING_POINT));
		note_mounted(apply, root);
	}
	return apply->switch_root(apply->context, STAGING_POINT);
}

/* With no switch to move it along, /metadata has to make way and be mounted again. */
static struct error *cover_dir(struct apply *apply, struct plan_mount *root)
{
	struct plan_mount *metadata = plan_find_role(apply->plan, PLAN_METADATA);
	bool again = metadata && metadata->present;
	char path[PATH_MAX];

	if (again) {
		TRY(str_format(path, sizeof(path), "%s%s", apply->root, metadata->entries->target));
		TRY_SYS(umount2(path, UMOUNT_NOFOLLOW), "cannot unmount %s", path);
		(void)rmdir(path);
		metadata->present = false;
		buf_truncate(&apply->summary, 0);
	}
	TRY(apply_one(apply, root, apply->ramdisk, apply->root));
	note_mounted(apply, root);
	return again ? mount_or_excuse(apply, metadata, apply->ramdisk) : NULL;
}

static struct error *mount_root(struct apply *apply)
{
	struct plan_mount *root = plan_find_role(apply->plan, PLAN_ROOT);
	struct error *error = NULL;

	if (root)
		error = apply->root ? cover_dir(apply, root) : enter_root(apply, root);
	return error ? plan_blame(root, error) : NULL;
}

struct error *apply_mounts(struct apply *apply)
{
	struct tree tree = apply->root ? tree_under(apply->root) : tree_system;
	struct plan *plan = apply->plan;

	if (!apply->devices_ready)
		TRY(apply_devices(apply));
	TRY(plan_preload_keys(plan, apply->ramdisk));
	TRY(mount_root(apply));
	TRY(plan_heed_system(plan, &tree));
	vec_each(mount, &plan->mounts) {
		if (mount->skipped)
			log_info("skip_mount.cfg leaves out %s", mount->entries->target);
		if (mount->role > PLAN_ROOT)
			TRY(mount_or_excuse(apply, mount, &tree));
	}
	return NULL;
}

void apply_close(struct apply *apply)
{
	snapuserd_disconnect(&apply->daemon);
	snapshots_free(&apply->snapshots);
	dm_close(&apply->control);
	buf_free(&apply->summary);
}
