/*
 * Android's fstab: parsing, slots, and finding a device's own. A zeroed fstab is empty; it owns its
 * entries and their strings until fstab_free. docs/fstab.md describes every flag.
 */
#pragma once

#include "common/android/bootargs.h"

/* Tried last, for a machine whose bootloader names no hardware. */
#define FSTAB_FALLBACK "/fstab.kindling"
/* As the source of the entry for /, it stands for root=. */
#define FSTAB_ROOT_SOURCE "/dev/root"
#define FSTAB_MAX_ENTRIES 4096
#define FSTAB_UNSET INT64_C(-1)

enum fstab_flag {
	FSTAB_WAIT = 1 << 0,
	FSTAB_CHECK = 1 << 1,
	FSTAB_NONREMOVABLE = 1 << 2,
	FSTAB_RECOVERY_ONLY = 1 << 3,
	FSTAB_NO_EMULATED_SD = 1 << 4,
	FSTAB_NO_TRIM = 1 << 5,
	FSTAB_FORMATTABLE = 1 << 6,
	FSTAB_SLOT_SELECT = 1 << 7,
	FSTAB_SLOT_SELECT_OTHER = 1 << 8,
	FSTAB_LATE_MOUNT = 1 << 9,
	FSTAB_NO_FAIL = 1 << 10,
	FSTAB_QUOTA = 1 << 11,
	FSTAB_AVB = 1 << 12,
	FSTAB_LOGICAL = 1 << 13,
	FSTAB_CHECKPOINT_BLOCK = 1 << 14,
	FSTAB_CHECKPOINT_FS = 1 << 15,
	FSTAB_FIRST_STAGE = 1 << 16, /* also set on every entry from a device tree */
	FSTAB_FS_VERITY = 1 << 17,
	FSTAB_METADATA_CSUM = 1 << 18,
	FSTAB_FS_COMPRESS = 1 << 19,
	FSTAB_DROP_MISSING_LOWERDIR = 1 << 20,
	FSTAB_ENCRYPTABLE = 1 << 21,
	FSTAB_FORCE_ENCRYPT = 1 << 22,
	FSTAB_VOLD_MANAGED = 1 << 23,
	FSTAB_FILE_ENCRYPTION = 1 << 24,
	FSTAB_ZONED_DEVICE = 1 << 25,
};

/* A further device of an f2fs filesystem, from device=KIND:PATH. */
struct fstab_device {
	const char *kind;
	const char *path;
	struct fstab_device *next;
};

/* Strings for absent flags are NULL, and numbers FSTAB_UNSET. */
struct fstab_entry {
	const char *file;
	unsigned line;

	const char *source; /* with the slot's suffix once fstab_select_slot has run */
	const char *target;
	const char *type;
	const char *options_text; /* the fourth and fifth columns as written */
	const char *flags_text;
	const char *partition; /* the source's name in AVB descriptors: "system", "system_other" */

	unsigned long mount_flags; /* MS_* */
	const char *mount_data;    /* the options that go to the filesystem; never NULL */
	const char *lowerdir, *upperdir, *workdir;

	unsigned flags;            /* enum fstab_flag */
	bool bare_file_encryption; /* the flag has no "=" */
	const char *vbmeta_partition;
	const char *avb_keys;
	const char *avb_hashtree_digest;
	const char *file_encryption;
	const char *metadata_encryption;
	const char *key_directory;
	const char *vold_volume;
	const char *sysfs_path;
	struct fstab_device *devices;
	int64_t length;             /* 0 if absent, since it may be negative */
	int64_t min_rollback_index; /* 0 if absent, and FSTAB_UNSET if malformed */
	int64_t reserved_size;
	int64_t readahead_kb;
	int64_t erase_block_size;
	int64_t logical_block_size;
	int64_t swap_priority;
	int64_t zram_size;
	int64_t zram_percent; /* of the machine's memory, in place of zram_size */
	int64_t zram_streams;
	int64_t zram_backing_size;
};

struct fstab {
	struct arena arena;
	const char *origin;       /* the file or device-tree node that was used */
	const char *vbmeta_parts; /* the device tree's list, for the first stage; or NULL */
	bool vbmeta_node;         /* the device tree says that the device uses AVB */
	struct strvec sources;    /* of every entry read, for boot_devices_read */
	VEC_FIELDS(struct fstab_entry);
};

/* These append, and add nothing if they fail. An unknown or malformed flag is only a warning. */
MUST_CHECK struct error *fstab_parse(struct fstab *fstab, const char *name, const void *data,
				     size_t size);
MUST_CHECK struct error *fstab_read(struct fstab *fstab, const struct tree *tree, const char *path);
/* Adds "_a" or "_b" to the sources that ask for it. Call it once. */
MUST_CHECK struct error *fstab_select_slot(struct fstab *fstab, const char *suffix);
void fstab_free(struct fstab *fstab);

/*
 * These three fill an empty fstab as init does, with the slot selected. The first stage's holds
 * the device tree's entries, or else the first_stage_mount entries of the device's file, and may be
 * empty; the fault "fstab-not-found" lists every path tried. The default one holds all of both.
 * The last two leave out what skip_mount.cfg names, and follow a running DSU.
 */
MUST_CHECK struct error *fstab_load_first_stage(struct fstab *fstab, const struct tree *tree,
						const struct bootargs *args);
MUST_CHECK struct error *fstab_load_default(struct fstab *fstab, const struct tree *tree,
					    const struct bootargs *args);
MUST_CHECK struct error *fstab_load_file(struct fstab *fstab, const struct tree *tree,
					 const struct bootargs *args, const char *path);
/* Appends every fstab* file in the directories that a normal boot searches. */
MUST_CHECK struct error *fstab_list_files(const struct tree *tree, struct arena *arena,
					  struct strvec *paths);
/* Whether the tree is a recovery ramdisk, which has an fstab of its own. */
bool fstab_in_recovery(const struct tree *tree);

/* Appends the patterns of the tree's skip_mount.cfg, if it has one. They live in `arena`. */
MUST_CHECK struct error *fstab_read_skips(const struct tree *tree, struct arena *arena,
					  struct strvec *patterns);
bool fstab_is_skipped(const struct strvec *patterns, const char *target);

/* Adds the MS_* bit of a word such as "noatime". False if the word is not one of mount(2)'s. */
bool fstab_mount_flag(const char *word, unsigned long *bits);
/* The first entry for a mount point, or NULL. */
const struct fstab_entry *fstab_find(const struct fstab *fstab, const char *target);
/* How many entries in a row, from `first` on, are alternatives for its mount point. */
size_t fstab_alternatives(const struct fstab *fstab, const struct fstab_entry *first);
/* False for swap and for raw partitions. */
bool fstab_is_filesystem(const struct fstab_entry *entry);
/* False for bind mounts, overlays, tmpfs and the like. */
bool fstab_needs_disk(const struct fstab_entry *entry);
bool fstab_is_logical(const struct fstab_entry *entry);
bool fstab_is_overlay(const struct fstab_entry *entry);
bool fstab_wants_verity(const struct fstab_entry *entry);
/* The fault "fstab-full-disk-encryption" if the entry asks for what Android 13 removed. */
MUST_CHECK struct error *fstab_check_encryption(const struct fstab_entry *entry);
