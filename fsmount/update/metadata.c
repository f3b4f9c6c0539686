/* Writes and removes files on the metadata partition, following no link out of it. */
#include "fsmount/update/metadata.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/str.h"

struct tree metadata_tree(void)
{
	return tree_under(METADATA_POINT);
}

bool metadata_has(const struct tree *tree, const char *path)
{
	enum tree_kind kind = TREE_ABSENT;
	AUTO(error_release) struct error *error = tree_kind(tree, path, &kind);

	return !error && kind == TREE_FILE;
}

struct error *metadata_real_path(const char *path, char *out)
{
	struct tree tree = metadata_tree();
	const char *name = str_basename(path);
	char inside[PATH_MAX];

	TRY(str_format(out, PATH_MAX, "%.*s", (int)(name - path), path));
	TRY(tree_resolve(&tree, out, TREE_DIR, inside));
	return str_format(out, PATH_MAX, METADATA_POINT "%s/%s", inside, name);
}

/* It is cut to size only afterwards, so a power cut never leaves it empty. */
struct error *metadata_write(const char *path, const void *data, size_t size)
{
	char real[PATH_MAX];
	struct stat status;

	TRY(metadata_real_path(path, real));
	if (lstat(real, &status) == 0 && !S_ISREG(status.st_mode))
		return error_new("%s is not a plain file", real);

	AUTO_FD int fd = open(real, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644);

	TRY_SYS(fd, "%s", real);
	TRY(fd_write_all(fd, real, data, size));
	TRY_SYS(ftruncate(fd, (off_t)size) ?: fsync(fd), "%s", real);
	return NULL;
}

struct error *metadata_set(const char *path, const char *text)
{
	return metadata_write(path, text, strlen(text));
}

struct error *metadata_remove(const char *path)
{
	char real[PATH_MAX];
	AUTO(error_release) struct error *error = metadata_real_path(path, real);

	if (!error && unlink(real) < 0)
		error = error_errno("cannot remove %s", real);
	if (!error || error->code == ENOENT || error->code == ENOTDIR || error->code == EROFS)
		return NULL;
	return TAKE(error);
}
