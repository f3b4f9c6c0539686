/* The verbs of the ramdisk command. */
#pragma once

#include "common/cli/cli.h"

extern const struct cli_verb ramdisk_create_verb;
extern const struct cli_verb ramdisk_mkbootimg_verb;
extern const struct cli_verb ramdisk_info_verb;
extern const struct cli_verb ramdisk_unpack_verb;
extern const struct cli_verb ramdisk_repack_verb;
extern const struct cli_verb ramdisk_inject_verb;

/* What `info` and `unpack` take from a firmware package. */
extern const char *const ramdisk_default_images[];
