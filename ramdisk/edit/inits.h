/* Finds Kindling's own programs, and checks that an init suits the device. */
#pragma once

#include "ramdisk/bootimg/arch.h"
#include "ramdisk/edit/host_files.h"

#define INITS_FIRST_STAGE "first-stage-init"
#define INITS_SECOND_STAGE "second-stage-init"

/* What an init has to run on, and what told us so, such as "the kernel in boot.img". */
struct init_target {
	enum arch arch;
	const char *witness;
};

/* The directory that the running program is in, in the arena. */
MUST_CHECK struct error *inits_own_dir(struct arena *arena, const char **dir);
/*
 * Loads `path`, or if that is NULL the init called `name` that suits the target: from beside the
 * running program, from ../lib/kindling/ARCH/, or from ../../ARCH/bin/ as in a build tree. The
 * faults are "init-not-found", with each path tried, and "init-wrong-arch".
 */
MUST_CHECK struct error *inits_load(const char *name, const char *path, struct init_target target,
				    struct host_files *files, struct span *init);
