/*
 * What the first stage will mount, decided without changing anything: the logical partitions, the
 * chain of trust, and for each mount point its entries, hash tree and filesystem. The plan owns all
 * that it hands out until plan_free. It borrows what it is given, and must not move in memory.
 *
 * plan_make decides everything at once, for an offline check. A boot takes the same steps one at a
 * time, since keys and skip_mount.cfg can lie on a partition that it has yet to mount.
 */
#pragma once

#include "fsmount/block/backing.h"
#include "fsmount/fs_probe.h"
#include "fsmount/verity_request.h"

/* In the order of mounting. */
enum plan_role {
	PLAN_METADATA,
	PLAN_ROOT, /* the entry for /system, or else that for / */
	PLAN_PLAIN,
	PLAN_OVERLAY
};

struct plan_mount {
	enum plan_role role;
	/* Alternatives, tried in turn. As in AOSP, the first gives the device and its verity. */
	const struct fstab_entry *entries;
	size_t entry_count;
	const char *point; /* their target; on Android 10 and 11, where a link there leads */
	bool optional;     /* the boot goes on without it */
	bool writable;     /* an overlay whose upperdir= counts */
	bool skipped;      /* by skip_mount.cfg */
	bool present;      /* mounted already; a caller that knows sets it before plan_find_disks */

	const struct super_partition *logical; /* from plan_locate; NULL for a physical one */
	struct verity_anchors anchors;
	struct avb_verdict verdict; /* from plan_verify */
	/* From plan_inspect. */
	uint64_t partition_size;
	struct fs_probe fs;
	const struct fstab_entry *chosen; /* the entry that suits the filesystem, or NULL */

	struct error *fault; /* why it cannot be mounted, from plan_make; or why it was not */
};

/* Set the first members and zero the rest. */
struct plan {
	const struct fstab *fstab; /* with its slot selected */
	const struct bootargs *args;
	struct disks *disks;
	bool skip_digest; /* the bootloader's vbmeta digest is not known */
	bool read_only;   /* mount everything so, whatever the entries say */

	VEC(struct plan_mount) mounts;
	const char *super_name; /* NULL if no entry is logical */
	struct super super;     /* with no devices until plan_read_super succeeds */
	struct backing backing; /* of that super, once it is read */
	/* A boot sets these. The node to read in place of each partition's extents, or NULL. */
	const char **snapshot_nodes;
	struct backing dsu; /* the images of the DSU that is entered */
	struct avb_trust trust;
	struct arena arena;
};

/*
 * Takes every step below. `tree` is the ramdisk; `system` is the root that /system holds, or NULL
 * if it cannot be read. Returns the first fault that would stop the boot, having gone on to give
 * each mount its own. It sees no pending update unless `disks` does.
 */
MUST_CHECK struct error *plan_make(struct plan *plan, const struct tree *tree,
				   const struct tree *system);
void plan_free(struct plan *plan);

/* Groups and orders the entries, anew if the fstab has changed. It reads nothing. */
MUST_CHECK struct error *plan_start(struct plan *plan);
/* The first mount in that role, or NULL. */
struct plan_mount *plan_find_role(const struct plan *plan, enum plan_role role);
/* Waits for the physical partitions. One that only optional entries need may be missing. */
MUST_CHECK struct error *plan_find_disks(struct plan *plan);
MUST_CHECK struct error *plan_read_super(struct plan *plan);
/* As plan_read_super: warns of a damaged copy of the metadata, and of an update kept in super. */
void plan_warn_of_super(const struct super *super);
/* Keeps the ramdisk's keys for the mounts that follow the root. */
MUST_CHECK struct error *plan_preload_keys(struct plan *plan, const struct tree *tree);
/* Learns the release of the root, and applies its skip_mount.cfg and its links. */
MUST_CHECK struct error *plan_heed_system(struct plan *plan, const struct tree *system);

/* The steps for one mount. The fault is "logical-partition-missing". */
MUST_CHECK struct error *plan_locate(struct plan *plan, struct plan_mount *mount);
/* `tree` is the root at the time of mounting. An error means that it must not be mounted. */
MUST_CHECK struct error *plan_verify(struct plan *plan, struct plan_mount *mount,
				     const struct tree *tree);
/*
 * Reads the filesystem's superblock and foresees the kernel's answer. The faults are
 * "filesystem-missing", "filesystem-wrong-type", "filesystem-too-large", "filesystem-shared-blocks"
 * and "partition-read-only". A boot uses them only to explain a mount that did fail.
 */
MUST_CHECK struct error *plan_inspect(struct plan *plan, struct plan_mount *mount);

/* The partition's unverified contents, after plan_locate. The caller closes the image. */
MUST_CHECK struct error *plan_open(struct plan *plan, const struct plan_mount *mount,
				   struct image **image);
/* Puts the fstab entry and the mount point before the error's message. */
MUST_CHECK struct error *plan_blame(const struct plan_mount *mount, struct error *error);
/* Whether a logical partition is the super's, and not one of the DSU's images. */
bool plan_in_super(const struct plan *plan, const struct super_partition *partition);
/* The partition that holds the super's metadata, or NULL when memory runs out. */
const char *plan_super_name(const struct bootargs *args, struct arena *arena);
