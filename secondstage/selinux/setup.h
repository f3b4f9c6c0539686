/* The selinux_setup role of /system/bin/init. */
#pragma once

#include "common/bootargs.h"

/* Holds the time at which the role started, in nanoseconds since boot. */
#define SELINUX_STARTED_AT "SELINUX_STARTED_AT"

/*
 * Mounts the system partitions still missing, loads the policy and runs `second_stage`. It returns
 * only with an error that is fatal. The caller has set up logging and checked that it is PID 1.
 */
MUST_CHECK struct error *selinux_setup(const struct bootargs *args);
