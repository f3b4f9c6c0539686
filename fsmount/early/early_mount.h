/*
 * The first-stage mount of the running machine, as /init calls it: the fstab, the disks, the plan
 * and its applying, put together. Use as `AUTO(early_mount_close) struct early_mount m = { 0 };`.
 * It borrows `args`, and must not move in memory.
 */
#pragma once

#include "fsmount/early/apply.h"
#include "fsmount/early/disks_boot.h"

struct early_mount {
	struct fstab fstab;
	struct disks_boot disks;
	struct plan plan;
	struct apply apply;
	struct error *devices_error;
};

/*
 * Optional, for the first-stage console: creates the devices and mounts /metadata. After a failure,
 * early_mount_run starts afresh, unless it concerned snapshots.
 */
MUST_CHECK struct error *early_mount_create_devices(struct early_mount *early,
						    const struct bootargs *args);
/*
 * Mounts everything. `switch_root` is called once the root is mounted at `new_root`, and not at all
 * if the fstab has no root or init runs from it already. With no fstab the fault is
 * "fstab-not-found", and nothing has been done.
 */
MUST_CHECK struct error *
early_mount_run(struct early_mount *early, const struct bootargs *args,
		struct error *(*switch_root)(void *context, const char *new_root), void *context);
/*
 * For a boot that failed before /metadata: tries to learn, at once, whether it can
 * be rolled back.
 */
void early_mount_peek_at_update(struct early_mount *early, const struct bootargs *args);
/* For recovery, which mounts nothing: checks the chain, if there is one. No error is fatal. */
MUST_CHECK struct error *early_mount_verify_only(struct early_mount *early,
						 const struct bootargs *args);
/* After either of those: the value for INIT_AVB_VERSION, or NULL if it is not to be set. */
const char *early_mount_avb_version(const struct early_mount *early);
void early_mount_close(struct early_mount *early);
