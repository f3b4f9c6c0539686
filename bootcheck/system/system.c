/* Mounts a plan in a view, in the boot's order, and looks for what each step needs to be there. */
#include "bootcheck/system/system.h"

#include <limits.h>

#include "bootcheck/system/contents.h"
#include "bootcheck/system/overlay.h"
#include "bootcheck/system/program.h"
#include "bootcheck/system/update.h"
#include "bootcheck/system/volumes.h"
#include "common/android/release.h"
#include "common/str.h"
#include "firststage/early.h"
#include "firststage/passed_files.h"
#include "fsmount/mounting.h"
#include "secondstage/rc/script.h"

struct system {
	struct check *check;
	struct volumes volumes;
	struct view view;
	const struct plan_mount *root; /* NULL while the ramdisk is the root */
};

static void system_free(struct system *system)
{
	vec_free(&system->view);
	volumes_close(&system->volumes);
}

bool system_would_mount(const struct plan_mount *mount)
{
	return !mount->skipped && (!mount->fault || error_is(mount->fault, AVB_NOT_GIVEN));
}

static void note(struct system *system, enum severity severity, struct error *error)
{
	contents_note(system->check, system->root ? system->root->verdict.hashtree : NULL, severity,
		      error);
}

static struct error *point_missing(const char *path)
{
	struct error *error =
		error_fault("mount-point-missing", "there is no directory %s to mount on", path);

	error_fix(error, "add the directory to the image that it lies in, which is read-only");
	return error;
}

/* As mounting_make_point: no part may be a link, and what is absent must be possible to make. */
static struct error *check_point(const struct view *view, const char *path)
{
	char walked[PATH_MAX];
	enum tree_kind kind = TREE_DIR;

	TRY(mounting_check_path(path));
	TRY(str_format(walked, sizeof(walked), "%s/", path));
	for (char *slash = walked; (slash = strchr(slash + 1, '/')); *slash = '/') {
		*slash = '\0';

		const struct view_mount *mount = view_mount_of(view, walked);

		if (mount->writable && !mount->tree.ops)
			return NULL;
		TRY(view_kind(view, walked, &kind));
		if (kind == TREE_LINK)
			return mounting_link_fault(walked);
		if (kind != TREE_DIR)
			return kind == TREE_ABSENT && mount->writable ? NULL
								      : point_missing(walked);
	}
	return NULL;
}

/* A mount that moves to the new root follows a link there. */
static void check_moved(struct system *system, const char *path, enum severity severity)
{
	enum tree_kind kind = TREE_ABSENT;
	struct error *error = view_kind(&system->view, path, &kind);

	if (!error && kind != TREE_DIR && kind != TREE_LINK &&
	    !(kind == TREE_ABSENT && system->view.items->writable))
		error = plan_blame(system->root, point_missing(path));
	note(system, severity, error);
}

/* Another first stage than ours may be from before Android had some of the early mounts. */
static bool init_knows(const struct check *check, const char *point)
{
	const struct rootfs_file *init = rootfs_find(&check->rootfs, check->init.path, true);

	return !init ||
	       memmem(init->entry->data.data, init->entry->data.size, point, strlen(point));
}

static void check_early_mount(struct system *system, const char *point)
{
	struct tree ramdisk = rootfs_tree(&system->check->rootfs);

	if (!system->check->init.first_stage && system->check->init.read) {
		if (init_knows(system->check, point))
			check_moved(system, point, SEVERITY_STOPS);
	} else if (!str_equal(point, EARLY_RESOURCES)) {
		check_moved(system, point, SEVERITY_STOPS);
	} else if (release_has(TRAIT_SECOND_STAGE_RESOURCES) || tree_has(&ramdisk, RAMDISK_PROP)) {
		check_moved(system, point, SEVERITY_WARNING);
	}
}

static struct error *add_early_mounts(struct system *system)
{
	struct tree root = view_tree(&system->view);
	const char *point;

	/* The check of the next init reads it again, and reports a failure. */
	error_free(release_learn(&root));
	for (size_t i = 0; (point = early_mount_point(system->check->mode.android, i)); i++) {
		if (system->root && system->view.items->tree.ops)
			check_early_mount(system, point);
		TRY(vec_push(&system->view,
			     (struct view_mount){ .target = point, .writable = true }));
	}

	enum tree_kind run = TREE_DIR;

	error_free(view_kind(&system->view, "/run", &run));
	if (!system->check->mode.android && run == TREE_DIR)
		TRY(vec_push(&system->view,
			     (struct view_mount){ .target = "/run", .writable = true }));
	return NULL;
}

/* A later mount can make its point in a writable overlay of the root. */
static void add_overlay(struct system *system, struct plan_mount *mount)
{
	struct error *error = overlay_check(&system->view, mount);

	if (error) {
		error_free(mount->fault);
		mount->fault = plan_blame(mount, error);
		if (!(mount->entries->flags & FSTAB_NO_FAIL))
			note(system, mount->optional ? SEVERITY_WARNING : SEVERITY_STOPS,
			     error_copy(mount->fault));
	} else if (mount->writable && str_equal(mount->point, "/")) {
		system->view.items->writable = true;
	}
}

static struct error *add_mount(struct system *system, struct plan_mount *mount)
{
	const char *target = mount->point;
	struct view_mount opened;
	struct error *error = NULL;

	if (mount->role == PLAN_METADATA && system->root && system->view.items->tree.ops &&
	    !mount->fault)
		check_moved(system, target, SEVERITY_STOPS);
	else if (mount->role != PLAN_METADATA && system->view.items->tree.ops &&
		 !str_equal(target, "/"))
		error = check_point(&system->view, target);
	if (error) {
		bool excused = mount->optional && !error_is(error, "avb-block-corrupt");

		note(system, excused ? SEVERITY_WARNING : SEVERITY_STOPS, plan_blame(mount, error));
		return NULL;
	}
	/* An overlay's files are those of directories that have been seen already. */
	if (mount->role == PLAN_OVERLAY) {
		add_overlay(system, mount);
		return NULL;
	}
	TRY(volumes_open(&system->volumes, &system->check->plan, mount, target, &opened));
	TRY(vec_push(&system->view, opened));
	if (mount->role == PLAN_METADATA && !mount->fault)
		update_check_metadata(system->check, &opened.tree);
	return NULL;
}

static struct error *check_next_init(struct system *system)
{
	struct check *check = system->check;
	struct tree files = view_tree(&system->view);
	struct error *fault = program_check_next(check, &system->view);
	char resolved[PATH_MAX];

	if (error_is(fault, "init-missing") && !system->root)
		error_fix(
			fault,
			"give the partition that holds it a first_stage_mount entry in the fstab");
	TRY(fault);
	overlay_check_init(check, &system->view);
	TRY(tree_resolve_file(&files, check->mode.init, resolved));
	if (check->mode.android || bootargs_unlocked(&check->args) ||
	    !system->view.items->verified || view_mount_of(&system->view, resolved)->verified)
		return NULL;
	return mode_init_unverified(&check->mode);
}

/* Another program than Android's init may stand at its place, and read no script. */
static struct error *check_second_stage(struct check *check, const struct view *view, bool partial)
{
	const struct program *init = &check->next_init;
	struct tree files = view_tree(view);

	if (check->options.root || !check->mode.android || !init->read ||
	    !(init->second_stage || tree_has(&files, RC_MAIN_SCRIPT)))
		return NULL;
	return root_check_mounted(view, partial, check->args_known, &check->args, &check->findings,
				  &check->root);
}

static bool lacks_a_mount(const struct plan *plan)
{
	vec_each(mount, &plan->mounts)
		if (mount->role == PLAN_PLAIN && error_is(mount->fault, AVB_NOT_GIVEN))
			return true;
	return false;
}

struct error *system_check(struct check *check)
{
	AUTO(system_free) struct system system = { .check = check, .volumes = { .check = check } };
	struct view_mount root = check->ramdisk.items[0];
	bool sound = true;

	vec_each(mount, &check->plan.mounts) {
		if (mount->role == PLAN_ROOT) {
			system.root = mount;
			TRY(volumes_open(&system.volumes, &check->plan, mount, "", &root));
		}
		sound &= mount->optional || mount->skipped || !mount->fault ||
			 error_is(mount->fault, AVB_NOT_GIVEN);
	}
	update_check_snapshots(check);
	TRY(vec_push(&system.view, root));
	TRY(add_early_mounts(&system));
	vec_each(mount, &check->plan.mounts)
		if (mount->role != PLAN_ROOT && system_would_mount(mount))
			TRY(add_mount(&system, mount));
	/* A fault of the root has been reported, and says why its files cannot be read. */
	if (!sound || (system.root && system.root->fault))
		return NULL;
	note(&system, SEVERITY_STOPS, check_next_init(&system));
	return check_second_stage(check, &system.view, lacks_a_mount(&check->plan));
}

struct error *system_check_ramdisk(struct check *check)
{
	program_note(check, "ramdisk", program_check_next(check, &check->ramdisk));
	return check_second_stage(check, &check->ramdisk, check->lacks_init || check->lacks_fstab);
}
