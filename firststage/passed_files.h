/* Copies the ramdisk's files that the second stage reads to mounts that outlive the ramdisk. */
#pragma once

#include "common/error.h"

#define RAMDISK_PROP "/system/etc/ramdisk/build.prop"

/* *debuggable tells if this is a debug ramdisk, which the second stage heeds only if unlocked. */
MUST_CHECK struct error *passed_files_save(const char *inner_root, bool *debuggable);
/* Unmounts /second_stage_resources if `new_root` has no place for it. */
MUST_CHECK struct error *passed_files_drop_unwanted(const char *new_root);
