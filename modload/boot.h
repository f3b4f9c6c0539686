/* The first stage's whole work on modules: choose the directory and the list, plan, and load. */
#pragma once

#include "modload/run.h"

#define MODULE_ROOT "/lib/modules"

enum module_mode {
	MODULE_MODE_NORMAL,
	MODULE_MODE_RECOVERY,
	MODULE_MODE_CHARGER
};

struct module_boot {
	const struct tree *tree;
	const struct bootargs *args;
	const char *release; /* the kernel's, as `uname -r` prints it */
	size_t page_size;
	enum module_mode mode;
	struct module_runner runner;
	bool runs_handlers; /* of dyn_options; only on the running system */
};

struct module_boot_result {
	struct module_totals totals;
	char dir[sizeof(MODULE_ROOT) + MODULE_NAME_SIZE]; /* that they came from, or "" */
	/*
	 * The first failure that did not stop the boot, or NULL. It has been logged as a warning.
	 * The caller owns it, and should repeat it if a partition or a driver is missing later.
	 */
	struct error *tolerated;
};

/*
 * As in AOSP, the first directory from which any module loads is the only one used, and a failure
 * is an error only in that directory. `result` is filled in either way.
 */
MUST_CHECK struct error *module_boot_run(const struct module_boot *boot,
					 struct module_boot_result *result);
/*
 * module_boot_run on the running system, in parallel if androidboot.load_modules_parallel asks.
 * `keep_going` is for when a console follows.
 */
MUST_CHECK struct error *module_boot_load(const struct bootargs *args, enum module_mode mode,
					  bool keep_going, struct module_boot_result *result);

/* Appends the directories to try, in order. The last is MODULE_ROOT itself, if that exists. */
MUST_CHECK struct error *module_dirs(const struct tree *tree, const char *release, size_t page_size,
				     struct arena *arena, struct strvec *dirs);
