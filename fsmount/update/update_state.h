/* The state of a Virtual A/B update, as libsnapshot keeps it on the metadata partition. */
#pragma once

#include "common/bytes.h"
#include "fsmount/update/metadata.h"

#define UPDATE_ROLLBACK_MARKER "/ota/rollback-indicator"
/* The first stage found that the ramdisk's snapuserd has userspace snapshots. */
#define UPDATE_MODERN_DAEMON_MARKER "/ota/snapuserd-from-system"
#define UPDATE_DAMAGED "snapshot-damaged"

/* The numbers of the fields in ota/state. */
enum update_field {
	UPDATE_STATE = 1,
	UPDATE_USES_DAEMON = 5,
	UPDATE_MERGE_PHASE,
	UPDATE_USERSPACE = 9,
	UPDATE_IO_URING,
	UPDATE_LEGACY_DAEMON,
	UPDATE_O_DIRECT,
	UPDATE_MERGE_SIZE,
	UPDATE_WORKERS,
	UPDATE_VERIFY_BLOCK_SIZE,
	UPDATE_VERIFY_THREADS,
	UPDATE_SKIP_VERIFICATION,
	UPDATE_UBLK,
	UPDATE_FIELD_COUNT
};

/* And in ota/snapshots/NAME. Sizes are in bytes. */
enum update_status_field {
	STATUS_STATE = 2,
	STATUS_DEVICE_SIZE,
	STATUS_SNAPSHOT_SIZE,
	STATUS_COW_PARTITION_SIZE,
	STATUS_COW_FILE_SIZE,
	STATUS_USES_DAEMON = 9,
	STATUS_OLD_SIZE,
	STATUS_READAHEAD_KIB = 17
};

/* The numbers of a protocol buffer, by field. One that is absent is 0. */
struct update_record {
	uint64_t fields[UPDATE_FIELD_COUNT];
};

enum update_state {
	UPDATE_NONE,
	UPDATE_INITIATED,
	UPDATE_UNVERIFIED,
	UPDATE_MERGING,
	UPDATE_MERGE_NEEDS_REBOOT,
	UPDATE_MERGE_COMPLETED,
	UPDATE_MERGE_FAILED,
	UPDATE_CANCELLED,
	UPDATE_UNREADABLE /* ours: the file is damaged */
};

enum update_slot {
	UPDATE_NOT_PENDING,
	UPDATE_OLD_SLOT,
	UPDATE_NEW_SLOT,
	UPDATE_SAME_SLOT /* the old one, with snapshots over it that are never merged */
};

enum snapshot_stack {
	STACK_KERNEL,
	STACK_KERNEL_OVER_USER, /* Android 12's: snapuserd only translates the COW */
	STACK_DM_USER,
	STACK_UBLK
};

struct update {
	enum update_slot slot; /* what the booted slot is to the update */
	enum update_state state;
	enum snapshot_stack stack;
	struct update_record record;
};

/*
 * As for libsnapshot, an update whose marker is damaged is not pending; that is logged. It fails
 * only if an offline check cannot read the filesystem.
 */
MUST_CHECK struct error *update_read(struct update *update, const struct tree *metadata,
				     const char *slot_suffix);
/* Moves an update that was prepared for Android 12's stack to userspace snapshots. */
void update_assume_modern_daemon(struct update *update);
bool update_needs_snapshots(const struct update *update);
bool update_is_merging(const struct update *update);
/* Whether the bootloader can still fall back to the old slot. */
bool update_may_roll_back(const struct update *update);
const char *update_state_name(const struct update *update);

/* *live is false if the partition has no snapshot, or one that is empty or merged. */
MUST_CHECK struct error *update_read_status(const struct tree *metadata, const char *partition,
					    struct update_record *status, bool *live);
/* Whether the kernel is to merge this snapshot as soon as it is mapped. */
bool update_merges_now(const struct update *update, const struct update_record *status);
/* False if the bytes are no protocol buffer. */
MUST_CHECK bool update_parse_record(struct span bytes, struct update_record *record);
