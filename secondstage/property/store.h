/* Init's side of the properties, in the order of a boot. Read them through property.h. */
#pragma once

#include <sys/types.h>

#include "common/android/bootargs.h"
#include "secondstage/property/property.h"

/*
 * Creates the properties in `dir` (PROPERTY_DIR) from the tree's property_contexts, then sets
 * ro.boot.*, the .prop files and all that is derived from them. The debug ramdisk's file is read
 * only if `debug` is set. Bad lines are logged and skipped, so an error is fatal.
 */
MUST_CHECK struct error *property_boot(const char *dir, const struct tree *tree,
				       const struct bootargs *args, bool debug);

/* Any of these may be NULL. They may set properties themselves. */
struct property_hooks {
	/* After every set, even to the same value. The strings last only for the call. */
	void (*changed)(const char *name, const char *value);
	/* ctl.ACTION=TARGET, once permitted. An error is logged and fails the client's request. */
	struct error *(*control)(const char *action, const char *target);
	/* After a client's set. True if a copy of its socket was kept, to send the status later. */
	bool (*answers_later)(int socket);
	/* sys.powerctl, once permitted and before `changed`. Note the request and return. */
	void (*power)(const char *command, pid_t from);
	/* selinux.restorecon_recursive from another process, in place of the set. See server.h. */
	struct error *(*restorecon)(const char *path);
};

/* Returns the hooks in force, for their owners to fill in. */
struct property_hooks *property_hooks(void);

/* Sets a property as init. Names and types are checked, ro.* is set once, and ctl.* dispatched. */
MUST_CHECK struct error *property_set(const char *name, const char *value);
MUST_CHECK struct error *property_setf(const char *name, const char *format, ...) PRINTF(2, 3);

struct property_caller {
	const char *context; /* NULL without SELinux */
	pid_t pid;
	uid_t uid;
	gid_t gid;
	bool unaudited; /* a refusal leaves no audit record */
};

/* As property_set, if the policy lets `caller` do so. */
MUST_CHECK struct error *property_set_as(const struct property_caller *caller, const char *name,
					 const char *value);
/* Whether a process in `context` may read the property, as a vendor script's triggers must. */
bool property_readable_by(const char *context, const char *name);

#define PROPERTY_PERSISTENT_DIR "/data/property"

/* load_persist_props: sets the saved properties, and from then on saves each persist.* set. */
MUST_CHECK struct error *property_load_persistent(const char *dir);

/*
 * Copying hundreds of areas' mappings is most of what a fork costs init. After this a child maps
 * those that it needs again, so it must not use a value that property_get gave before the fork. A
 * child that fork() did not make calls property_after_fork itself.
 */
void property_keep_from_forks(void);
void property_after_fork(void);
