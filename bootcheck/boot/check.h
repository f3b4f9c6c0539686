/*
 * A check of a device's images: the boot, step by step, with nothing loaded or mounted. Set
 * `options` and zero the rest. It owns all that it points to, and must not move in memory.
 */
#pragma once

#include "bootcheck/files/device_tree.h"
#include "bootcheck/files/view.h"
#include "bootcheck/inputs/storage.h"
#include "bootcheck/kernel/kernel.h"
#include "bootcheck/root/root.h"
#include "firststage/mode.h"
#include "fsmount/early/plan.h"
#include "ramdisk/archive/rootfs.h"

#define CHECK_DEVICE_TREE "/proc/device-tree"

struct check_options {
	const char *cmdline; /* files, or NULL */
	const char *bootconfig;
	bool recovery;
	bool deep;
	const char *root; /* a directory to check in place of the system in the images, or NULL */
};

/* An image that the bootloader loads. */
struct loaded {
	struct input *input;
	struct boot_image boot;
	bool ramdisk_used;
	bool kernel_used;
};

struct program {
	const char *path; /* NULL if there is none to show */
	const char *source;
	enum arch arch;
	const char *interpreter;
	bool read;
	bool first_stage; /* it can be that stage, and is Kindling's */
	bool second_stage;
	bool script;
	bool android; /* it is an init of Android 10 or later, or ours */
};

struct check {
	struct check_options options;
	struct arena arena;
	struct findings findings;
	struct strvec assumptions;
	struct inputs inputs;
	struct storage storage;

	/* What the bootloader does. */
	struct bootargs args;
	bool args_known; /* the user gave what it adds, so nothing is assumed */
	bool recovery;   /* it was asked for recovery */
	VEC(struct loaded *) loaded;
	const char *lacks_init; /* the image that was not given and would hold /init, or NULL */
	const char *lacks_fstab;
	struct device_tree device_tree;
	bool overlay_unknown; /* one that cannot be chosen decides about the fstab */
	struct avb_trust trust;
	uint64_t hashed; /* bytes so far, for hash descriptors */

	/* What the kernel does. */
	const char *kernel_source; /* NULL if none was given */
	struct kernel kernel;
	enum arch arch; /* the kernel's, or else its modules' */
	struct rootfs rootfs;
	bool has_ramdisk;
	struct program init;
	bool other_init; /* it is no Android first stage, so what follows is unknown */

	/* What the first stage does. */
	struct mode mode;
	struct module_boot_result modules;
	struct strvec modules_loaded;
	bool modules_stop;
	struct view ramdisk; /* the root until the switch */
	struct fstab fstab;
	bool has_fstab;
	struct plan plan;
	struct program next_init;

	/* What the second stage does. */
	struct root_summary root; /* with no policy unless it was checked */
};

MUST_CHECK struct error *check_run(struct check *check, const struct strvec *paths);
/* Sets `args` from the user's files alone. check_run does so itself. */
MUST_CHECK struct error *check_read_arguments(struct check *check);
void check_free(struct check *check);

/* The steps, in order. An error means that the check itself failed; a boot's fault is a finding. */
MUST_CHECK struct error *check_bootloader(struct check *check);
MUST_CHECK struct error *check_chain(struct check *check);
MUST_CHECK struct error *check_kernel(struct check *check);
MUST_CHECK struct error *check_ramdisk(struct check *check);
MUST_CHECK struct error *check_init(struct check *check);
MUST_CHECK struct error *check_modules(struct check *check);
MUST_CHECK struct error *check_fstab(struct check *check);
MUST_CHECK struct error *check_mounts(struct check *check);
MUST_CHECK struct error *check_contents(struct check *check);

/* As findings_add, but an error that only tells of a lacking input is "not checked". */
bool check_note(struct check *check, enum severity severity, const char *place,
		struct error *error);
/* Adds an argument as if the bootloader had given it, and lists it with the reason. */
MUST_CHECK struct error *check_assume(struct check *check, const char *key, const char *value,
				      const char *reason);
/* For a partition that no mount accounts for: it is harmless only if the mounts are known. */
enum severity check_unmounted_severity(const struct check *check);
