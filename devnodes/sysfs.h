/*
 * Reads devices from sysfs, which is far cheaper than having the kernel announce each again. A
 * device may vanish at any moment, so a missing file is an empty result and not an error. A
 * `path` is a uevent's: it lacks "/sys".
 */
#pragma once

#include "common/arena.h"
#include "common/vec.h"
#include "devnodes/uevent.h"

#define SYSFS_NAME_SIZE 256

/* Appends a directory's names, sorted. */
MUST_CHECK struct error *sysfs_list(const char *dir, struct arena *arena, struct strvec *names);
/* The path of the device that a link leads to, found as by readlinkat; NULL if there is none. */
MUST_CHECK struct error *sysfs_follow(int dir, const char *link, struct arena *arena,
				      const char **path);
/* Reads the uevent file, as an "add" with no subsystem. The action is "" if there is no file. */
MUST_CHECK struct error *sysfs_read_event(const char *path, struct arena *arena,
					  struct uevent *event);
/* The text of an attribute, without its newline; or NULL. */
MUST_CHECK struct error *sysfs_read(const char *path, const char *attribute, struct arena *arena,
				    char **value);
/* Where one of a device's links leads, from /sys: "bus/platform" for "subsystem"; or "". */
MUST_CHECK struct error *sysfs_read_link(const char *path, const char *link,
					 char target[SYSFS_NAME_SIZE]);
