/* What the files behind mount_all.h share. */
#pragma once

#include "fsmount/fs_probe.h"
#include "fsmount/late/mount_all.h"
#include "fsmount/mounting.h"

#define BLOCK_SIZE_4K 4096

/* One call of mount_all or of mount_missing_system_partitions. */
struct late_run {
	const struct mount_env *env;
	struct arena arena;
	struct dm_control control;
	struct avb_trust trust;
	enum mount_outcome outcome;
	struct error *first_error;
	struct error *format_error; /* while no later entry has made it harmless */
	struct error *data_error;   /* why an encrypted /data is not mounted */
	bool data_format_failed;    /* its formatter took the arguments, and failed */
	bool asked_checkpoint;
	bool needs_checkpoint;
};

/* One entry on its way to being mounted. */
struct late_volume {
	const struct fstab_entry *entry;
	struct disk_node node;  /* on top: what is mounted */
	struct disk_node plain; /* below a checkpoint's device */
	bool checkpointed;
	bool formatted;
	unsigned fs_stat; /* enum fs_stat */
};

/* The entries of one mount point. */
struct late_group {
	const struct fstab_entry *entries;
	size_t count;
	struct late_volume first; /* in the end, the one that is mounted */
	bool format_failed;
};

/* The further devices of an f2fs that exist, and that the release's fstab can name. */
struct late_devices {
	VEC_FIELDS(struct fstab_device);
	const char *zoned; /* the path of one that is, or NULL */
};

void late_run_free(struct late_run *run);
const char *late_property(const struct mount_env *env, const char *name);
/* `fallback` unless the property is a number. */
uint64_t late_number(const struct mount_env *env, const char *name, uint64_t fallback);
bool late_enabled(const struct mount_env *env, const char *name);
/* Sets the property STEM + the target's last name to the milliseconds since `start_ns`. */
void late_report_time(const struct mount_env *env, const char *stem, const char *target,
		      uint64_t start_ns);
/* Keeps the first error for the caller, and logs the others. Both may be NULL. */
void late_collect(struct error **first, const struct fstab_entry *entry, struct error *error);

bool late_is_data(const struct fstab_entry *entry);
/* Whether /data is mounted, with encryption. */
bool late_data_is_ready(const struct mount_env *env);
/* The first entry's device must have been found. */
MUST_CHECK struct error *late_mount_group(struct late_run *run, struct late_group *group);

/* Finds the entry's device, and puts dm-verity over it if the entry asks. */
MUST_CHECK struct error *late_find_device(struct late_run *run, struct late_volume *volume);
/* Free the list with vec_free. */
MUST_CHECK struct error *late_list_devices(const struct fstab_entry *entry,
					   struct late_devices *devices);
void late_init_trust(struct late_run *run);

/* Checks the filesystem if need be, and gives ext4 the features that the entry asks for. */
void late_prepare(const struct late_run *run, struct late_volume *volume,
		  const struct fs_probe *fs);
void late_check(const struct late_run *run, struct late_volume *volume, bool force);
/* Prepares and mounts one entry, and tries again after a forced check. */
MUST_CHECK struct error *late_mount(const struct late_run *run, struct late_volume *volume);
/* Waits a while for a busy mount. */
MUST_CHECK struct error *late_unmount(const char *target);
MUST_CHECK struct error *late_format(const struct late_run *run, const struct late_volume *volume);
bool late_wants_casefold(const struct mount_env *env, const struct fstab_entry *entry);
bool late_wants_project_quota(const struct mount_env *env);

/* The part that vold does. */
bool vold_encrypts_metadata(const struct fstab_entry *entry);
/* Android 12's encryptable=, under which a volume may stay in the clear. */
bool vold_encryption_optional(const struct fstab_entry *entry);
/* An error if the entry asks for an encryption that this system cannot give. */
MUST_CHECK struct error *vold_check_encryption(const struct fstab_entry *entry);
bool vold_was_interrupted(const struct fstab_entry *entry);
/* Both of these have vold mount the volume, and fail with the faults of vdc.h. */
MUST_CHECK struct error *vold_encrypt(struct late_run *run, const struct late_volume *volume,
				      bool format);
MUST_CHECK struct error *vold_mount(struct late_run *run, const struct late_volume *volume);
MUST_CHECK struct error *vold_start_checkpoint(struct late_run *run, struct late_volume *volume);
void vold_drop_checkpoint(struct late_run *run, struct late_volume *volume);
