/* Whether the kernel, with the modules that load, can do what the boot asks of it. */
#pragma once

#include "bootcheck/boot/check.h"
#include "ramdisk/archive/compression.h"

void drivers_check_bootconfig(struct check *check, const char *place);
void drivers_check_ramdisk(struct check *check, const char *place, enum compression compression);
/* The faults are "filesystem-no-driver" and "kernel-no-driver". What is unknown is noted. */
MUST_CHECK struct error *drivers_check_mount(struct check *check, const struct plan_mount *mount);
MUST_CHECK struct error *drivers_check_snapshot(struct check *check, enum snapshot_stack stack);
