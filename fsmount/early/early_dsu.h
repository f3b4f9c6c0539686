/* The first stage's way into a Dynamic System Update. Private to early_mount.c. */
#pragma once

#include "fsmount/early/apply.h"

/*
 * After apply_devices: maps an enabled DSU, changes `fstab`, which is the plan's, and starts the
 * plan again. One that cannot or may not boot is logged, and the installed system stays in the
 * plan.
 */
MUST_CHECK struct error *early_dsu_enter(struct apply *apply, struct fstab *fstab, bool allowed);
