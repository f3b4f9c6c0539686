/*
 * The kernel announces only devices that have a bus or a class. So their lists hold all that a walk
 * of /sys/devices would find, at a small part of its cost.
 */
#include "devnodes/ueventd/scan.h"

#include <limits.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/sysfs.h"

struct scan {
	listener_handler *handle;
	void *context;
	bool detailed;
	const char *subsystem; /* NULL to look it up for each device */
	struct arena *arena;   /* one for the scan, since musl unmaps the memory that is freed */
};

/* A device with no parent lies at /devices/virtual/SUBSYSTEM/NAME, which saves reading a link. */
static struct error *read_subsystem(const char *path, char name[SYSFS_NAME_SIZE])
{
	const char *dir = str_after(path, "/devices/virtual/");
	const char *slash = dir ? strchr(dir, '/') : NULL;

	if (slash && !strchr(slash + 1, '/'))
		return str_format(name, SYSFS_NAME_SIZE, "%.*s", (int)(slash - dir), dir);
	return sysfs_read_link(path, "subsystem", name);
}

static struct error *replay(const struct scan *scan, const char *path)
{
	char subsystem[SYSFS_NAME_SIZE] = "", nothing[] = "";
	struct uevent event;

	if (scan->detailed) {
		TRY(sysfs_read_event(path, scan->arena, &event));
		if (!*event.action)
			return NULL;
	} else {
		uevent_parse(&event, nothing, 0, '\n');
		event.action = "add";
		event.path = path;
	}
	if (!scan->subsystem)
		TRY(read_subsystem(path, subsystem));
	event.subsystem = scan->subsystem ?: str_basename(subsystem);
	return scan->handle(scan->context, &event);
}

static struct error *follow(const struct scan *scan, int dir, const char *link)
{
	const char *path;

	TRY(sysfs_follow(dir, link, scan->arena, &path));
	return path ? replay(scan, path) : NULL;
}

/* Most of a link's cost is the walk to its directory, so each is read from the open listing. */
static struct error *scan_dir(const struct scan *scan, const char *path)
{
	AUTO(dir_release) DIR *dir = opendir(path);

	if (!dir)
		return errno == ENOENT ? NULL : error_errno("cannot list %s", path);
	/* A driver makes a device's text on demand, and may fail to. */
	for (const struct dirent *entry; (entry = dir_next(dir));)
		log_failure(LEVEL_WARNING, follow(scan, dirfd(dir), entry->d_name));
	return errno && errno != ENOENT ? error_errno("cannot list %s", path) : NULL;
}

struct error *scan_numbered(listener_handler *handle, void *context)
{
	AUTO(arena_free) struct arena arena = { 0 };

	if (access("/sys/dev", F_OK))
		return error_errno("sysfs is not mounted: /sys/dev");
	TRY(scan_dir(&(struct scan){ handle, context, true, "block", &arena }, "/sys/dev/block"));
	return scan_dir(&(struct scan){ handle, context, true, NULL, &arena }, "/sys/dev/char");
}

struct error *scan_firmware(listener_handler *handle, void *context)
{
	AUTO(arena_free) struct arena arena = { 0 };

	return scan_dir(&(struct scan){ handle, context, true, "firmware", &arena },
			"/sys/class/firmware");
}

static struct error *scan_subsystems(struct scan scan, const char *top, const char *below)
{
	AUTO(vec_free) struct strvec names = { 0 };
	char path[PATH_MAX];

	TRY(sysfs_list(top, scan.arena, &names));
	vec_each(name, &names) {
		scan.subsystem = *name;
		TRY(str_format(path, sizeof(path), "%s/%s%s", top, *name, below));
		log_failure(LEVEL_WARNING, scan_dir(&scan, path));
	}
	return NULL;
}

struct error *scan_all(bool detailed, listener_handler *handle, void *context)
{
	AUTO(arena_free) struct arena arena = { 0 };
	const struct scan scan = { handle, context, detailed, NULL, &arena };

	TRY(scan_subsystems(scan, "/sys/bus", "/devices"));
	return scan_subsystems(scan, "/sys/class", "");
}

struct error *scan_device(const char *path, listener_handler *handle, void *context)
{
	AUTO(arena_free) struct arena arena = { 0 };

	return replay(&(struct scan){ handle, context, true, NULL, &arena }, path);
}
