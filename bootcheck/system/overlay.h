/* What an overlay entry needs of the mounts before it, and what a writable one gives away. */
#pragma once

#include "bootcheck/boot/check.h"

/* Returns why it cannot be mounted. One that would add nothing is marked as skipped. */
MUST_CHECK struct error *overlay_check(const struct view *view, struct plan_mount *mount);
/* Warns if the next init lies under an overlay whose upper directory outlasts a boot. */
void overlay_check_init(struct check *check, const struct view *view);
