/* Each function tries the usual case first, and looks around only when that fails. */
#include "devnodes/node.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/log.h"
#include "common/str.h"

struct error *node_remove(const char *path)
{
	return unlink(path) && errno != ENOENT ? error_errno("cannot remove %s", path) : NULL;
}

struct error *node_make(const char *path, mode_t mode, dev_t number,
			node_parent_maker *make_parents, bool *kept)
{
	struct stat old;

	*kept = false;
	if (!mknod(path, mode, number))
		return NULL;
	if (errno == ENOENT) {
		TRY(make_parents(path, NODE_DIR_MODE));
	} else if (errno == EEXIST && !stat(path, &old) && old.st_rdev == number &&
		   (old.st_mode & S_IFMT) == (mode & S_IFMT)) {
		*kept = true;
		return NULL;
	} else if (errno == EEXIST || errno == ENOENT) { /* stat finds no end to a stale link */
		TRY(node_remove(path));
	}
	return mknod(path, mode, number) ? error_errno("cannot make %s", path) : NULL;
}

/* "" if it is no link. */
static const char *read_target(const char *link, char target[PATH_MAX])
{
	ssize_t size = readlink(link, target, PATH_MAX - 1);

	target[MAX(size, 0)] = '\0';
	return target;
}

struct error *node_link(const char *target, const char *link, bool replace,
			node_parent_maker *make_parents)
{
	char old[PATH_MAX];
	int status = symlink(target, link);

	if (status && errno == ENOENT) {
		TRY(make_parents(link, NODE_DIR_MODE));
		status = symlink(target, link);
	}
	if (status && errno == EEXIST) {
		if (str_equal(read_target(link, old), target))
			return NULL;
		if (!replace && !access(link, F_OK)) {
			log_warning("%s stays with %s, though %s has that name too", link, old,
				    target);
			return NULL;
		}
		TRY(node_remove(link));
		status = symlink(target, link);
	}
	return status ? error_errno("cannot make the link %s", link) : NULL;
}

struct error *node_unlink(const char *target, const char *link)
{
	char old[PATH_MAX];

	return str_equal(read_target(link, old), target) ? node_remove(link) : NULL;
}
