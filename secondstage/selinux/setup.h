/* The selinux_setup role of /system/bin/init. */
#pragma once

#include "common/android/bootargs.h"

/* Holds the time at which the role started, in nanoseconds since boot. */
#define SELINUX_STARTED_AT "SELINUX_STARTED_AT"

/* Set by the first stage when it has passed on a debug ramdisk. */
#define SELINUX_FORCE_DEBUGGABLE "INIT_FORCE_DEBUGGABLE"

/* Whether that ramdisk's policy and properties count: only on an unlocked device. */
bool selinux_debug_ramdisk_counts(const struct bootargs *args);

/*
 * Mounts the system partitions still missing, loads the policy and runs `second_stage`. It returns
 * only with an error that is fatal. The caller has set up logging and checked that it is PID 1.
 */
MUST_CHECK struct error *selinux_setup(const struct bootargs *args);
