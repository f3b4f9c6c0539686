/* Trees of real files: the process's own view, and a directory taken as a root. */
#include <dirent.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/str.h"
#include "common/tree.h"

static struct error *kind_from(int result, const struct stat *status, const char *path,
			       enum tree_kind *kind)
{
	*kind = TREE_ABSENT;
	if (result < 0)
		return errno == ENOENT || errno == ENOTDIR ? NULL : error_errno("%s", path);
	if (S_ISREG(status->st_mode))
		*kind = TREE_FILE;
	else if (S_ISDIR(status->st_mode))
		*kind = TREE_DIR;
	else
		*kind = S_ISLNK(status->st_mode) ? TREE_LINK : TREE_OTHER;
	return NULL;
}

static struct error *system_kind(UNUSED const struct tree *tree, const char *path,
				 enum tree_kind *kind)
{
	struct stat status;

	return kind_from(stat(path, &status), &status, path, kind);
}

static struct error *system_read(UNUSED const struct tree *tree, const char *path, size_t limit,
				 struct buf *out)
{
	return file_read(path, limit, out);
}

static struct error *system_list(UNUSED const struct tree *tree, const char *path,
				 struct arena *arena, struct strvec *names)
{
	AUTO(dir_release) DIR *dir = opendir(path);
	const struct dirent *entry;

	if (!dir)
		return error_errno("%s", path);
	while ((entry = dir_next(dir)))
		TRY(vec_push(names, TRY_ALLOC(arena_strdup(arena, entry->d_name))));
	return errno ? error_errno("%s", path) : NULL;
}

static const struct tree_ops system_ops = { system_kind, system_read, system_list, NULL };
const struct tree tree_system = { &system_ops, NULL };

static struct error *real_path(const struct tree *tree, const char *path, char *out)
{
	return str_format(out, PATH_MAX, "%s%s", (const char *)tree->context, path);
}

static struct error *under_kind(const struct tree *tree, const char *path, enum tree_kind *kind)
{
	char real[PATH_MAX];
	struct stat status;

	TRY(real_path(tree, path, real));
	return kind_from(lstat(real, &status), &status, real, kind);
}

static struct error *under_read(const struct tree *tree, const char *path, size_t limit,
				struct buf *out)
{
	char real[PATH_MAX];

	TRY(real_path(tree, path, real));
	return file_read(real, limit, out);
}

static struct error *under_list(const struct tree *tree, const char *path, struct arena *arena,
				struct strvec *names)
{
	char real[PATH_MAX];

	TRY(real_path(tree, path, real));
	return system_list(tree, real, arena, names);
}

static struct error *under_link_target(const struct tree *tree, const char *path, char *out)
{
	char real[PATH_MAX];

	TRY(real_path(tree, path, real));

	ssize_t length = readlink(real, out, PATH_MAX - 1);

	TRY_SYS(length, "%s", real);
	out[length] = '\0';
	return NULL;
}

struct tree tree_under(const char *root)
{
	static const struct tree_ops ops = { under_kind, under_read, under_list,
					     under_link_target };

	return (struct tree){ &ops, root };
}
