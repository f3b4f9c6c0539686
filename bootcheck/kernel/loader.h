/*
 * A stand-in for the kernel's module loader, which judges modules as that would. What it does not
 * know of the kernel it takes from most of the modules. Set the first members and zero the rest.
 */
#pragma once

#include "bootcheck/kernel/kernel.h"
#include "modload/index.h"
#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/rootfs.h"

struct loader {
	const struct kernel *kernel;
	const struct rootfs *rootfs;
	bool signatures_enforced;
	bool plain_only; /* /init loads no compressed module */

	struct arena arena;
	uint64_t spent;           /* bytes of modules read so far */
	enum compression packing; /* what the kernel unpacks, kept since finding out is slow */
	struct map files;         /* by path */
	struct map symbols;       /* what loaded modules export, and expected of the kernel */
	struct map loaded;        /* by name */
	struct strvec order;      /* their names, in the arena */
	struct strvec surveyed;   /* the names of all that have a file, likewise */
	const struct module_elf *typical;
	size_t lead; /* of `typical` in the vote */
};

/* Two module_inserters. A first run of the plan, with loader_survey, finds the typical module. */
MUST_CHECK struct error *loader_survey(void *loader, const struct module *module, bool *present);
MUST_CHECK struct error *loader_insert(void *loader, const struct module *module, bool *present);
void loader_free(struct loader *loader);
