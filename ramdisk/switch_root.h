/* Makes a mounted filesystem the root, and takes the other mounts along. */
#pragma once

#include "common/mounts.h"

/* Appends the mounts to move: those under no other mount. The strings belong to `mounts`. */
MUST_CHECK struct error *switch_root_plan(const struct mounts *mounts, const char *new_root,
					  struct strvec *targets);

/*
 * `new_root` is a mount point. A mount with no place in it is the fault "mount-point-missing",
 * unless it is one of `foreign`, which someone else made: that is left behind with a warning.
 */
MUST_CHECK struct error *switch_root(const char *new_root, const struct strvec *foreign);
