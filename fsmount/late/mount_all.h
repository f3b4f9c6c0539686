/*
 * The second stage's mounting: init.rc's mount_all, umount_all, swapon_all and
 * verity_update_state. Get the fstab from fstab_load_default or fstab_load_file. The calls block
 * while they wait for ueventd's nodes and for Android's programs (e2fsck, mke2fs, vdc...), which
 * they start and reap themselves. They go on after an entry fails, and return the first
 * error; later ones are logged.
 */
#pragma once

#include "fsmount/fstab/fstab.h"

struct mount_env {
	const struct bootargs *args;
	void *context;
	/* NULL or "" if unset. The value need only last until the next call. */
	const char *(*get_property)(void *context, const char *name);
	void (*set_property)(void *context, const char *name, const char *value);
};

enum mount_phase {
	MOUNT_EVERYTHING,
	MOUNT_EARLY,
	MOUNT_LATE
};

enum mount_outcome {
	MOUNT_NOT_ENCRYPTED, /* ro.crypto.state=unsupported */
	MOUNT_ENCRYPTED,     /* ro.crypto.state=encrypted */
	MOUNT_ENCRYPTABLE,   /* ro.crypto.state=unencrypted */
	/* The rest come with an error. */
	MOUNT_FORMAT_FAILED, /* AOSP would have /data wiped, though /data is not to blame */
	MOUNT_NEEDS_WIPE,    /* /data holds nothing, and its formatter tried and failed */
	MOUNT_DATA_LOCKED,   /* vold tried to open or to encrypt /data, and failed */
	MOUNT_DATA_UNUSABLE, /* /data asks for encryption, and cannot have it for another reason */
};

/*
 * Sets ro.crypto.type, ro.fstype.data and ro.boottime.init.{mount,fsck}.*; ro.crypto.state and the
 * `nonencrypted` event are the caller's. An entry that asks for encryption on a system without vold
 * is left unmounted, with the fault "mount-encryption-unavailable". As in AOSP, an entry whose
 * device is missing or fails AVB is left unmounted and logged, but is no error, unless it is an
 * encrypted /data. docs/data.md says when a partition is formatted.
 */
MUST_CHECK struct error *mount_all(const struct mount_env *env, const struct fstab *fstab,
				   enum mount_phase phase, enum mount_outcome *outcome);
/* The fault "release-too-old" on a system whose data the second stage must leave as it is. */
MUST_CHECK struct error *mount_may_destroy(const char *action);
MUST_CHECK struct error *umount_all(const struct fstab *fstab);
MUST_CHECK struct error *swapon_all(const struct mount_env *env, const struct fstab *fstab);
/* Sets partition.NAME.verified and its kin for each partition that is under dm-verity. */
MUST_CHECK struct error *verity_update_state(const struct mount_env *env,
					     const struct fstab *fstab);
/*
 * For selinux_setup, before ueventd runs: mounts the logical system_ext and product that a vendor's
 * older fstab does not list, through dm-verity if the device is locked and /system has it. A device
 * that has none, or no fstab, is no error.
 */
MUST_CHECK struct error *mount_missing_system_partitions(const struct bootargs *args);
