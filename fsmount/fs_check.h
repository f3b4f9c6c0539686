/* Checks ext4 and f2fs filesystems with Android's e2fsck and fsck.f2fs, where installed. */
#pragma once

#include "fsmount/fstab/fstab.h"

/* The bits of the "fs_stat" line that Android's framework reads from the fsck log. */
enum fs_stat {
	FS_STAT_EXT4 = 0x1,
	FS_STAT_UNCLEAN = 0x8,
	FS_STAT_QUOTA_ENABLED = 0x10,
	FS_STAT_REPLAY_FAILED = 0x40,
	FS_STAT_MOUNT_FAILED = 0x100,
	FS_STAT_CHECK_FAILED = 0x200,
	FS_STAT_FIXED = 0x400
};

bool fs_check_available(const struct fstab_entry *entry);
/*
 * Does nothing without the program. What it finds is logged, and returned as fs_stat bits: the
 * mount that follows decides.
 */
unsigned fs_check(const struct fstab_entry *entry, const char *device, const char *target,
		  bool force);
/* Appends to /dev/fscklogs/log, if init.rc has made that directory. */
void fs_check_record(const char *device, unsigned fs_stat);
