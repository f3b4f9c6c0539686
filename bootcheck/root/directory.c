/* Mounts the directories of an unpacked system, and learns what the unpacking has lost. */
#include <limits.h>
#include <sys/stat.h>

#include "bootcheck/root/steps.h"
#include "common/str.h"
#include "firststage/mode.h"

/* A real system has hundreds. With fewer, a missing mode or directory is the system's own fault. */
#define MANY_PROGRAMS 20

/* With where each lies on a device that has no such partition. */
static const struct {
	const char *point;
	const char *otherwise;
} partitions[] = {
	{ "/vendor", "/system/vendor" },           { "/system_ext", "/system/system_ext" },
	{ "/product", "/system/product" },         { "/odm", "/vendor/odm" },
	{ "/vendor_dlkm", "/vendor/vendor_dlkm" }, { "/odm_dlkm", "/vendor/odm_dlkm" },
	{ "/system_dlkm", "/system/system_dlkm" },
};

static struct error *real_mode(const struct tree *tree, const char *path, uint32_t *mode)
{
	char real[PATH_MAX];
	struct stat status;

	TRY(str_format(real, sizeof(real), "%s%s", (const char *)tree->context, path));
	TRY_SYS(lstat(real, &status), "%s", real);
	*mode = status.st_mode;
	return NULL;
}

static struct error *real_open(const struct tree *tree, const char *path, struct image **image)
{
	char real[PATH_MAX];

	TRY(str_format(real, sizeof(real), "%s%s", (const char *)tree->context, path));
	return image_open(real, image);
}

static struct error *mount_real(struct root *root, const char *dir, const char *inside,
				const char *target)
{
	const char *path = TRY_ALLOC(arena_printf(&root->arena, "%s%s", dir, inside));

	return vec_push(&root->view, (struct view_mount){ .target = target,
							  .tree = tree_under(path),
							  .mode = real_mode,
							  .open = real_open });
}

static bool is_dir(const struct tree *tree, const char *path)
{
	enum tree_kind kind = TREE_ABSENT;

	error_free(tree_kind(tree, path, &kind));
	return kind == TREE_DIR;
}

static bool is_partition(const struct tree *tree, const char *path)
{
	char etc[PATH_MAX];
	AUTO(error_release) struct error *error = str_format(etc, sizeof(etc), "%s/etc", path);

	return !error && is_dir(tree, etc);
}

static struct error *mount_dump(struct root *root, const char *dir)
{
	struct tree dump = tree_under(dir);

	TRY(mount_real(root, dir, "/system", ""));
	for (size_t i = 0; i < ARRAY_SIZE(partitions); i++)
		if (is_partition(&dump, partitions[i].point))
			TRY(mount_real(root, dir, partitions[i].point, partitions[i].point));
	return NULL;
}

/* A device has a link at one of the two places, which a dump has lost or holds as text. */
static struct error *restore_links(struct root *root)
{
	for (size_t i = 0; i < ARRAY_SIZE(partitions); i++) {
		const char *point = partitions[i].point, *otherwise = partitions[i].otherwise;
		bool own = is_partition(&root->tree, point);

		if (own != is_partition(&root->tree, otherwise))
			TRY(vec_push(&root->view,
				     (struct view_mount){ .target = own ? otherwise : point,
							  .link = own ? point : otherwise }));
	}
	return NULL;
}

static struct error *count_programs(struct root *root, size_t *count, size_t *executable)
{
	AUTO(vec_free) struct strvec names = { 0 };

	error_free(tree_list(&root->tree, "/system/bin", &root->arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(&root->arena, "/system/bin/%s", *name));
		uint32_t mode = 0;

		error_free(view_mode(&root->view, path, &mode));
		*count += S_ISREG(mode);
		*executable += S_ISREG(mode) && (mode & S_IXUSR);
	}
	return NULL;
}

struct error *root_mount_dir(struct root *root, const char *dir)
{
	struct tree given = tree_under(dir);
	bool dump = !tree_has(&given, MODE_ANDROID_INIT) && is_dir(&given, "/system/system/bin");
	size_t programs = 0, executable = 0;

	TRY(dump ? mount_dump(root, dir) : mount_real(root, dir, "", ""));
	TRY(count_programs(root, &programs, &executable));
	if (programs < MANY_PROGRAMS)
		return NULL;
	root->lossy = !is_dir(&root->tree, "/dev") && !is_dir(&root->tree, "/proc");
	if (!executable)
		vec_each(mount, &root->view)
			mount->mode = NULL;
	if (root->lossy || !executable)
		findings_unchecked(root->findings, "root-lossy", dir,
				   "unpacking has lost its %s%s%s, so those were not checked",
				   executable ? "" : "modes",
				   root->lossy && !executable ? " and " : "",
				   root->lossy ? "empty directories" : "");
	return dump || root->lossy ? restore_links(root) : NULL;
}
