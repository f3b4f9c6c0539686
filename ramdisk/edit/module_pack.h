/* Puts kernel modules into a ramdisk the Android way: flat in /lib/modules, with text indexes. */
#pragma once

#include "ramdisk/edit/builder.h"
#include "ramdisk/edit/inits.h"

struct module_wishes {
	const char *list; /* a file of names, or NULL */
	const struct strvec *named;
	const struct strvec *implied; /* taken only if the tree has them as files */
};

/*
 * Adds those modules in that order, with all that they need, from the module tree `dir`. They must
 * suit the target's architecture; if that is unknown, the first module sets it.
 */
MUST_CHECK struct error *module_pack(struct builder *builder, const char *dir,
				     const struct module_wishes *wishes,
				     struct init_target *target);
