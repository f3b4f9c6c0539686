/*
 * The overlays of `adb remount`, which make the read-only filesystems of a debug build writable.
 * The callers check the build, and a failure never stops a boot.
 */
#pragma once

#include "fsmount/fstab/fstab.h"

#define REMOUNT_SCRATCH "scratch"
/* Within the metadata partition: it locates a scratch image that lies on /data. */
#define REMOUNT_TABLE "/gsi/remount/lp_metadata"
/* A build that has it does without override_creds, and mounts its overlays again in that domain. */
#define REMOUNT_HELPER "/system/xbin/overlay_remounter"

/* Mounts the device on /mnt/scratch, if it holds overlays. */
MUST_CHECK struct error *remount_mount_scratch(const char *device);
/* Covers each mounted filesystem that has an overlay there or in /cache, and has no dm-verity. */
MUST_CHECK struct error *remount_cover_all(const struct fstab *fstab);
