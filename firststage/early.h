/* The mounts, nodes and process state that everything after them takes for granted. */
#pragma once

#include "common/mounts.h"

/* A root that has no place for this mount, as before Android 12, boots without it. */
#define EARLY_RESOURCES "/second_stage_resources"

/* /proc and /sys come first: the boot's arguments, the device tree among them, are read there. */
MUST_CHECK struct error *early_mount_kernel_views(void);

/*
 * Sets up /dev and the rest as Android's second stage or an ordinary init expects, and moves
 * the log to the kernel. A mount in `existing` that is of the right type is kept.
 */
MUST_CHECK struct error *early_set_up(const struct mounts *existing, bool android);

/* The mounts and directories that differ by release, once the system is the root and its release is
 * learnt. */
MUST_CHECK struct error *early_suit_release(void);

/* The root's mount points when the boot ends, by number; NULL past the last. */
const char *early_mount_point(bool android, size_t number);
