/* Decides what kind of boot this is, from the arguments and the ramdisk. It owns nothing. */
#pragma once

#include "common/android/bootargs.h"
#include "modload/boot.h"

#define MODE_ANDROID_INIT "/system/bin/init"
#define MODE_ARG_RESUME "androidboot.hibernation_resume_device"
#define MODE_NORMAL_ROOT "/first_stage_ramdisk"

enum mode_console {
	MODE_CONSOLE_OFF,
	MODE_CONSOLE_SHELL,     /* run /first_stage.sh and a shell after the modules */
	MODE_CONSOLE_KEEP_GOING /* only outlive a module that fails */
};

struct mode {
	enum module_mode kind;
	const char *name;   /* "normal", "recovery" or "charger" */
	const char *reason; /* the argument or file that chose it */
	/* The ramdisk's directory that becomes the root before anything is mounted, or NULL. */
	const char *inner_root;
	bool mounts_fstab;
	enum mode_console console;
	bool console_refused; /* asked for on a locked device */
	const char *init;     /* the program to hand over to */
	bool android;         /* false if kindling.init names that program */
};

struct mode mode_choose(const struct bootargs *args, const struct tree *ramdisk);
/* Whether `error` only says that there is no fstab, on a root that has the next init already. */
bool mode_boots_without_fstab(const struct mode *mode, const struct tree *root,
			      const struct error *error);
/* The fault for a kindling.init that would lead a locked device off its verified root. */
MUST_CHECK struct error *mode_init_unverified(const struct mode *mode);
/* The warning for `console_refused`. */
MUST_CHECK struct error *mode_console_refusal(void);
