/* The first stage's part of `adb remount`. Private to early_mount.c. */
#pragma once

#include "fsmount/early/apply.h"

/* After apply_mounts, on a debug build: finds the scratch device, and mounts its overlays. */
void early_remount(struct apply *apply);
