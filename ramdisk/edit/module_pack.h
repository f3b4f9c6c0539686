/* Puts kernel modules into a ramdisk the Android way: flat in /lib/modules, with text indexes. */
#pragma once

#include "ramdisk/edit/builder.h"
#include "ramdisk/edit/inits.h"

/*
 * Adds the modules that `names` and the file `list` (or NULL) ask for, and all that they depend on,
 * decompressed. `dir` has a modules.dep, or is the root of a kernel package with one release.
 * The modules must suit `target`, and set it if it is unknown.
 */
MUST_CHECK struct error *module_pack(struct builder *builder, const char *dir,
				     const struct strvec *names, const char *list,
				     struct init_target *target);
