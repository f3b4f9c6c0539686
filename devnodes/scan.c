/*
 * The kernel announces only devices that have a bus or a class. So their lists hold all that a walk
 * of /sys/devices would find, at a small part of its cost.
 */
#include "devnodes/scan.h"

#include <fcntl.h>
#include <limits.h>

#include "common/log.h"
#include "common/str.h"
#include "devnodes/sysfs.h"

struct scan {
	listener_handler *handle;
	void *context;
	bool detailed;
	const char *subsystem; /* NULL to look it up for each device */
};

static struct error *replay(const struct scan *scan, const char *path, struct arena *arena)
{
	char subsystem[SYSFS_NAME_SIZE] = "", nothing[] = "";
	struct uevent event;

	uevent_parse(&event, nothing, 0, '\n');
	if (scan->detailed) {
		/* A driver makes the file's text on demand, and may fail to. */
		if (log_failure(LEVEL_WARNING, sysfs_read_event(path, arena, &event)) ||
		    !*event.action)
			return NULL;
	}
	if (!scan->subsystem)
		TRY(sysfs_read_link(path, "subsystem", subsystem));
	event.action = "add";
	event.path = path;
	event.subsystem = scan->subsystem ? scan->subsystem : str_basename(subsystem);
	return scan->handle(scan->context, &event);
}

static struct error *scan_folder(const struct scan *scan, const char *folder)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	const char *path;

	TRY(sysfs_list(folder, &arena, &names));
	if (!names.count)
		return NULL;

	/* Most of a link's cost is the walk to its folder, so that is done once. */
	AUTO_FD int fd = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0)
		return errno == ENOENT ? NULL : error_errno("%s", folder);
	vec_each(name, &names) {
		TRY(sysfs_follow(fd, *name, &arena, &path));
		if (path)
			TRY(replay(scan, path, &arena));
	}
	return NULL;
}

struct error *scan_numbered(listener_handler *handle, void *context)
{
	if (access("/sys/dev", F_OK))
		return error_errno("sysfs is not mounted: /sys/dev");
	TRY(scan_folder(&(struct scan){ handle, context, true, "block" }, "/sys/dev/block"));
	return scan_folder(&(struct scan){ handle, context, true, NULL }, "/sys/dev/char");
}

struct error *scan_class(const char *name, listener_handler *handle, void *context)
{
	char folder[PATH_MAX];

	TRY(str_format(folder, sizeof(folder), "/sys/class/%s", name));
	return scan_folder(&(struct scan){ handle, context, true, name }, folder);
}

static struct error *scan_subsystems(struct scan scan, const char *top, const char *below)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(sysfs_list(top, &arena, &names));
	vec_each(name, &names) {
		scan.subsystem = *name;
		TRY(scan_folder(&scan,
				TRY_ALLOC(arena_printf(&arena, "%s/%s%s", top, *name, below))));
	}
	return NULL;
}

struct error *scan_all(bool detailed, listener_handler *handle, void *context)
{
	const struct scan scan = { handle, context, detailed, NULL };

	TRY(scan_subsystems(scan, "/sys/bus", "/devices"));
	return scan_subsystems(scan, "/sys/class", "");
}

struct error *scan_device(const char *path, listener_handler *handle, void *context)
{
	AUTO(arena_free) struct arena arena = { 0 };

	return replay(&(struct scan){ handle, context, true, NULL }, path, &arena);
}
