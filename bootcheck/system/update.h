/* Findings about what /metadata has in store for the boot. */
#pragma once

#include "bootcheck/boot/check.h"

/* Looks for the drivers and the daemon that a pending update's snapshots need. */
void update_check_snapshots(struct check *check);
/* Looks for a DSU and a trade-in wipe among the files of /metadata. */
void update_check_metadata(struct check *check, const struct tree *files);
