/* The programs and mount points that a root must hold. */
#include <limits.h>
#include <sys/stat.h>

#include "bootcheck/root/steps.h"
#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "firststage/early.h"
#include "fsmount/fstab/fstab.h"
#include "secondstage/rc/apex.h"

bool root_is_unpacked(const struct root *root, const char *path)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	size_t start = str_after(path, RC_APEX_DIR "/") ? strlen(RC_APEX_DIR "/") : 1;
	const char *top =
		*path ? arena_copy(&arena, path, start + strcspn(path + start, "/")) : NULL;

	if (top)
		error_free(tree_list(&root->tree, top, &arena, &names));
	return names.count > 0;
}

struct error *root_check_program(const struct root *root, const char *path)
{
	char inside[PATH_MAX];
	uint32_t mode;

	TRY(error_name(tree_resolve_file(&root->tree, path, inside), "program-not-executable"));
	TRY(view_mode(&root->view, inside, &mode));
	if (!mode || mode & (S_IXUSR | S_IXGRP | S_IXOTH))
		return NULL;

	struct error *error = error_fault("program-not-executable", "%s is not executable", path);

	error_wanted(error, "a mode such as 0755");
	error_found(error, "%04o", mode & ~(uint32_t)S_IFMT);
	error_fix(error, "chmod +x, or unpack the image with a tool that keeps modes");
	return error;
}

static void check_init(const struct root *root, const char *init)
{
	struct error *error = root_check_program(root, init);

	if (!error)
		return;
	error->id = error->code == ENOENT ? "init-missing" : "init-not-executable";
	if (error->code == ENOENT)
		error_fix(error,
			  "put the second stage there; --root takes the directory that is /");
	findings_add(root->findings,
		     root->lossy && error->code == ENOENT ? SEVERITY_UNCHECKED : SEVERITY_STOPS,
		     init, error);
}

static struct error *check_mount_point(const struct root *root, const char *path)
{
	enum tree_kind kind;

	TRY(tree_kind(&root->tree, path, &kind));
	if (kind == TREE_DIR || root->lossy || root->view.items->writable)
		return NULL;

	struct error *error = error_fault("mount-point-missing",
					  "the root has no directory %s to mount on", path);

	error_fix(error, "add it to the image, since init cannot make it on a read-only root");
	return error;
}

/* A deeper mount point lies on another filesystem, which may be unpacked or not. */
static bool mounts_on_root(const struct fstab_entry *entry)
{
	return fstab_is_filesystem(entry) && entry->target[0] == '/' &&
	       !strchr(entry->target + 1, '/');
}

/* These are only warnings: the arguments choose among the files, and the ramdisk has its own. */
static struct error *check_fstabs(const struct root *root)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec paths = { 0 };

	TRY(fstab_list_files(&root->tree, &arena, &paths));
	vec_each(path, &paths) {
		AUTO(fstab_free) struct fstab fstab = { 0 };

		findings_warn(root->findings, *path, fstab_read(&fstab, &root->tree, *path));
		vec_each(entry, &fstab)
			if (mounts_on_root(entry))
				log_failure_at(LEVEL_WARNING, entry->file, entry->line,
					       check_mount_point(root, entry->target));
	}
	return NULL;
}

void root_check_layout(const struct root *root, const char *init, bool android)
{
	const char *point;

	findings_collect(root->findings, "fstab-line");
	check_init(root, init);
	/* A recovery's root is a ramdisk, where init makes what is missing. */
	if (fstab_in_recovery(&root->tree))
		return;
	for (size_t i = 0; (point = early_mount_point(android, i)); i++) {
		if (!str_equal(point, EARLY_RESOURCES))
			findings_stop(root->findings, NULL, check_mount_point(root, point));
		else if (release_has(TRAIT_SECOND_STAGE_RESOURCES))
			findings_warn(root->findings, NULL, check_mount_point(root, point));
	}
}

void root_check_fstabs(const struct root *root)
{
	findings_collect(root->findings, "fstab-line");
	if (!fstab_in_recovery(&root->tree))
		findings_warn(root->findings, NULL, check_fstabs(root));
}
