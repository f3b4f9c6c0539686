/* The few system calls that read a device's directory in sysfs. */
#include "devnodes/sysfs.h"

#include <fcntl.h>
#include <limits.h>

#include "common/str.h"
#include "common/tree.h"

/* EINVAL is readlink's answer for a plain file among the links. */
static bool is_gone(int code)
{
	return code == ENOENT || code == ENODEV || code == ENOTDIR || code == EINVAL;
}

struct error *sysfs_list(const char *dir, struct arena *arena, struct strvec *names)
{
	struct error *error = tree_list(&tree_system, dir, arena, names);

	if (!error || !is_gone(error->code))
		return error;
	error_free(error);
	return NULL;
}

/* Every link in sysfs climbs to a common directory first. This gives what follows, or "". */
static struct error *read_link(int dir, const char *link, char text[PATH_MAX], const char **target)
{
	ssize_t size = readlinkat(dir, link, text, PATH_MAX - 1);

	*target = text;
	text[MAX(size, 0)] = '\0';
	if (size < 0 && !is_gone(errno))
		return error_errno("cannot read the link %s", link);
	while (str_after(*target, "../"))
		*target += strlen("../");
	return NULL;
}

struct error *sysfs_follow(int dir, const char *link, struct arena *arena, const char **path)
{
	char text[PATH_MAX];
	const char *target;

	*path = NULL;
	TRY(read_link(dir, link, text, &target));
	if (!str_after(target, "devices/"))
		return NULL;
	*path = arena_printf(arena, "/%s", target);
	return *path ? NULL : error_no_memory();
}

struct error *sysfs_read_link(const char *path, const char *link, char target[SYSFS_NAME_SIZE])
{
	char full[PATH_MAX], text[PATH_MAX];
	const char *found;

	TRY(str_format(full, sizeof(full), "/sys%s/%s", path, link));
	TRY(read_link(AT_FDCWD, full, text, &found));
	return str_format(target, SYSFS_NAME_SIZE, "%s", found);
}

/* sysfs gives a whole attribute in one read. */
struct error *sysfs_read(const char *path, const char *attribute, struct arena *arena, char **value)
{
	char full[PATH_MAX], text[UEVENT_MAX_SIZE];

	*value = NULL;
	TRY(str_format(full, sizeof(full), "/sys%s/%s", path, attribute));
	AUTO_FD int fd = open(full, O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? -1 : read(fd, text, sizeof(text));

	if (size < 0)
		return is_gone(errno) ? NULL : error_errno("cannot read %s", full);
	if (size && text[size - 1] == '\n')
		size--;
	*value = arena_copy(arena, text, (size_t)size);
	return *value ? NULL : error_no_memory();
}

struct error *sysfs_read_event(const char *path, struct arena *arena, struct uevent *event)
{
	char nothing[] = "", *text;

	TRY(sysfs_read(path, "uevent", arena, &text));
	uevent_parse(event, text ? text : nothing, text ? strlen(text) : 0, '\n');
	event->action = text ? "add" : "";
	event->path = path;
	return NULL;
}
