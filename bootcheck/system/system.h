/* What the boot finds inside the partitions that it mounts. */
#pragma once

#include "bootcheck/boot/check.h"

/* Checks the update state, the mount points and the second stage, once the plan is made. */
MUST_CHECK struct error *system_check(struct check *check);
/* The same for a boot that mounts nothing. */
MUST_CHECK struct error *system_check_ramdisk(struct check *check);
/* Whether nothing that is known keeps the mount from being made. */
bool system_would_mount(const struct plan_mount *mount);
