/* The mount options and fs_mgr flags of an fstab entry, as tables. */
#include "fsmount/fstab/fstab_flags.h"

#include <sys/mount.h>

#include "common/bytes.h"
#include "common/log.h"
#include "common/str.h"

#ifndef MS_NOSYMFOLLOW
#define MS_NOSYMFOLLOW 256
#endif

#define MAX_READAHEAD_KB (16 * 1024)
#define MAX_ZRAM_PERCENT 200
#define MIN_FLASH_BLOCK 4096

#define warn(entry, ...) log_at(LEVEL_WARNING, (entry)->file, (entry)->line, __VA_ARGS__)

static const struct mount_option {
	const char *name;
	unsigned flag;
} mount_options[] = {
	{ "defaults", 0 },
	{ "rw", 0 },
	{ "ro", MS_RDONLY },
	{ "noatime", MS_NOATIME },
	{ "nodiratime", MS_NODIRATIME },
	{ "lazytime", MS_LAZYTIME },
	{ "noexec", MS_NOEXEC },
	{ "nosuid", MS_NOSUID },
	{ "nodev", MS_NODEV },
	{ "nosymfollow", MS_NOSYMFOLLOW },
	{ "sync", MS_SYNCHRONOUS },
	{ "remount", MS_REMOUNT },
	{ "bind", MS_BIND },
	{ "rec", MS_REC },
	{ "unbindable", MS_UNBINDABLE },
	{ "private", MS_PRIVATE },
	{ "slave", MS_SLAVE },
	{ "shared", MS_SHARED },
};

enum value_kind {
	VALUE_IGNORED,
	VALUE_PRESENCE,
	VALUE_TEXT,
	VALUE_ANCHOR,
	VALUE_ROLLBACK,
	VALUE_NUMBER,
	VALUE_BYTES,
	VALUE_READAHEAD,
	VALUE_FLASH_BLOCK,
	VALUE_ZRAM,
	VALUE_VOLUME,
	VALUE_DEVICE
};

#define STORE(kind, member) kind, offsetof(struct fstab_entry, member)

/* A name that ends in '=' takes a value. */
static const struct flag {
	const char *name;
	unsigned sets;
	uint8_t kind;
	uint16_t member;
} flags[] = {
#define SWITCH(name, sets)                                                                         \
	{                                                                                          \
		name, sets, VALUE_IGNORED, 0                                                       \
	}
	SWITCH("defaults", 0),
	SWITCH("wait", FSTAB_WAIT),
	SWITCH("check", FSTAB_CHECK),
	SWITCH("nonremovable", FSTAB_NONREMOVABLE),
	SWITCH("recoveryonly", FSTAB_RECOVERY_ONLY),
	SWITCH("noemulatedsd", FSTAB_NO_EMULATED_SD),
	SWITCH("notrim", FSTAB_NO_TRIM),
	SWITCH("formattable", FSTAB_FORMATTABLE),
	SWITCH("slotselect", FSTAB_SLOT_SELECT),
	SWITCH("slotselect_other", FSTAB_SLOT_SELECT_OTHER),
	SWITCH("latemount", FSTAB_LATE_MOUNT),
	SWITCH("nofail", FSTAB_NO_FAIL),
	SWITCH("quota", FSTAB_QUOTA),
	SWITCH("avb", FSTAB_AVB),
	SWITCH("logical", FSTAB_LOGICAL),
	SWITCH("checkpoint=block", FSTAB_CHECKPOINT_BLOCK),
	SWITCH("checkpoint=fs", FSTAB_CHECKPOINT_FS),
	SWITCH("first_stage_mount", FSTAB_FIRST_STAGE),
	SWITCH("fsverity", FSTAB_FS_VERITY),
	SWITCH("metadata_csum", FSTAB_METADATA_CSUM),
	SWITCH("fscompress", FSTAB_FS_COMPRESS),
	SWITCH("overlayfs_remove_missing_lowerdir", FSTAB_DROP_MISSING_LOWERDIR),
	SWITCH("zoned_device", FSTAB_ZONED_DEVICE),
	SWITCH("encryptable=", FSTAB_ENCRYPTABLE),
	SWITCH("forceencrypt=", FSTAB_FORCE_ENCRYPT),
	SWITCH("forcefdeorfbe=", FSTAB_FORCE_ENCRYPT),
	{ "avb=", FSTAB_AVB, STORE(VALUE_TEXT, vbmeta_partition) },
	{ "avb_keys=", 0, STORE(VALUE_ANCHOR, avb_keys) },
	{ "avb_hashtree_digest=", 0, STORE(VALUE_ANCHOR, avb_hashtree_digest) },
	{ "avb_min_rollback_index=", 0, STORE(VALUE_ROLLBACK, min_rollback_index) },
	{ "fileencryption", FSTAB_FILE_ENCRYPTION, STORE(VALUE_PRESENCE, bare_file_encryption) },
	{ "fileencryption=", FSTAB_FILE_ENCRYPTION, STORE(VALUE_TEXT, file_encryption) },
	{ "metadata_encryption=", 0, STORE(VALUE_TEXT, metadata_encryption) },
	{ "keydirectory=", 0, STORE(VALUE_TEXT, key_directory) },
	{ "sysfs_path=", 0, STORE(VALUE_TEXT, sysfs_path) },
	{ "voldmanaged=", FSTAB_VOLD_MANAGED, STORE(VALUE_VOLUME, vold_volume) },
	{ "device=", 0, STORE(VALUE_DEVICE, devices) },
	{ "length=", 0, STORE(VALUE_NUMBER, length) },
	{ "reservedsize=", 0, STORE(VALUE_BYTES, reserved_size) },
	{ "readahead_size_kb=", 0, STORE(VALUE_READAHEAD, readahead_kb) },
	{ "eraseblk=", 0, STORE(VALUE_FLASH_BLOCK, erase_block_size) },
	{ "logicalblk=", 0, STORE(VALUE_FLASH_BLOCK, logical_block_size) },
	{ "swapprio=", 0, STORE(VALUE_NUMBER, swap_priority) },
	{ "zramsize=", 0, STORE(VALUE_ZRAM, zram_size) },
	{ "max_comp_streams=", 0, STORE(VALUE_NUMBER, zram_streams) },
	{ "zram_backingdev_size=", 0, STORE(VALUE_BYTES, zram_backing_size) },
};

/* Android reads a leading zero as decimal, not octal. */
static bool store_number(const char *text, int64_t least, int64_t most, int64_t *out)
{
	bool hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
	int64_t value;

	if (!str_to_i64(text, hex ? 0 : 10, &value) || value < least || value > most)
		return false;
	*out = value;
	return true;
}

static bool store_bytes(const char *text, int64_t *out)
{
	uint64_t value;

	if (!str_to_size(text, &value) || value > INT64_MAX)
		return false;
	*out = (int64_t)value;
	return true;
}

static bool store_flash_block(const char *text, int64_t *out)
{
	int64_t value;

	if (!store_number(text, MIN_FLASH_BLOCK, INT64_MAX, &value) ||
	    !is_power_of_two((uint64_t)value))
		return false;
	*out = value;
	return true;
}

static bool store_zram_size(struct fstab_entry *entry, char *text)
{
	if (!str_ends_with(text, "%"))
		return store_number(text, 0, INT64_MAX, &entry->zram_size);

	char *sign = text + strlen(text) - 1;

	*sign = '\0';

	bool stored = store_number(text, 0, MAX_ZRAM_PERCENT, &entry->zram_percent);

	*sign = '%';
	return stored;
}

static bool is_volume(const char *text)
{
	const char *colon = strchr(text, ':');
	int64_t number;

	return colon &&
	       (str_equal(colon + 1, "auto") || store_number(colon + 1, -1, INT32_MAX, &number));
}

static bool is_pair(const char *text)
{
	const char *colon = strchr(text, ':');

	return colon && colon == strrchr(text, ':');
}

/* Returns whether the value is well formed. */
static bool store_value(struct fstab_entry *entry, const struct flag *flag, char *value)
{
	void *member = (char *)entry + flag->member;

	switch (flag->kind) {
	case VALUE_PRESENCE:
		*(bool *)member = true;
		return true;
	case VALUE_TEXT:
		*(const char **)member = *value ? value : NULL;
		return true;
	case VALUE_ANCHOR:
		/* Left empty, it trusts nothing; it does not turn verification off. */
		*(const char **)member = value;
		return *value;
	case VALUE_ROLLBACK:
		entry->min_rollback_index = FSTAB_UNSET;
		return store_number(value, 0, INT64_MAX, member);
	case VALUE_VOLUME:
		*(const char **)member = value;
		return is_volume(value);
	case VALUE_NUMBER:
		return store_number(value, INT64_MIN, INT64_MAX, member);
	case VALUE_BYTES:
		return store_bytes(value, member);
	case VALUE_READAHEAD:
		return store_number(value, 0, MAX_READAHEAD_KB, member);
	case VALUE_FLASH_BLOCK:
		return store_flash_block(value, member);
	case VALUE_ZRAM:
		return store_zram_size(entry, value);
	case VALUE_DEVICE:
		return is_pair(value);
	default:
		return true;
	}
}

/* Appends at *tail, the end of the entry's list, and moves that on. */
static struct error *add_device(struct fstab_device ***tail, struct arena *arena, char *pair)
{
	struct fstab_device *device = TRY_ALLOC(arena_alloc(arena, sizeof(*device)));

	device->kind = strsep(&pair, ":");
	device->path = pair;
	**tail = device;
	*tail = &device->next;
	return NULL;
}

static const struct flag *find_flag(const char *word)
{
	for (const struct flag *flag = flags; flag < flags + ARRAY_SIZE(flags); flag++) {
		const char *rest = str_after(word, flag->name);

		if (rest && (!*rest || rest[-1] == '='))
			return flag;
	}
	return NULL;
}

static void note_unknown_flag(struct fstab_entry *entry, const char *word)
{
	/* A misspelt avb flag must not leave the partition unverified. */
	if (str_after(word, "avb")) {
		entry->flags |= FSTAB_AVB;
		warn(entry, "unknown flag '%s' is read as 'avb'", word);
	} else {
		warn(entry, "unknown flag '%s' is ignored", word);
	}
}

static struct error *parse_fs_mgr_flags(struct fstab_entry *entry, struct arena *arena)
{
	char *rest = TRY_ALLOC(arena_strdup(arena, entry->flags_text));
	struct fstab_device **tail = &entry->devices;

	for (char *word; (word = str_token(&rest, ","));) {
		const struct flag *flag = find_flag(word);

		if (!flag) {
			note_unknown_flag(entry, word);
			continue;
		}
		char *value = word + strlen(flag->name);

		entry->flags |= flag->sets;
		if (!store_value(entry, flag, value))
			warn(entry, "the value of '%s' is malformed", word);
		else if (flag->kind == VALUE_DEVICE)
			TRY(add_device(&tail, arena, value));
	}
	if (entry->min_rollback_index && !entry->avb_keys && !(entry->flags & FSTAB_AVB)) {
		entry->flags |= FSTAB_AVB;
		warn(entry, "'avb_min_rollback_index' without 'avb_keys' is read with 'avb'");
	}
	return NULL;
}

static const struct mount_option *find_mount_option(const char *word)
{
	for (size_t i = 0; i < ARRAY_SIZE(mount_options); i++)
		if (str_equal(word, mount_options[i].name))
			return &mount_options[i];
	return NULL;
}

bool fstab_mount_flag(const char *word, unsigned long *bits)
{
	const struct mount_option *option = find_mount_option(word);

	if (option)
		*bits |= option->flag;
	return option != NULL;
}

static struct error *parse_mount_options(struct fstab_entry *entry, struct arena *arena)
{
	char *rest = TRY_ALLOC(arena_strdup(arena, entry->options_text));
	char *data = TRY_ALLOC(arena_alloc(arena, strlen(rest) + 1));
	char *end = data;

	for (char *word; (word = str_token(&rest, ","));) {
		const struct mount_option *option = find_mount_option(word);

		if (option) {
			entry->mount_flags |= option->flag;
			continue;
		}
		if (end > data)
			*end++ = ',';
		end = stpcpy(end, word);
		entry->lowerdir = str_after(word, "lowerdir=") ?: entry->lowerdir;
		entry->upperdir = str_after(word, "upperdir=") ?: entry->upperdir;
		entry->workdir = str_after(word, "workdir=") ?: entry->workdir;
	}
	entry->mount_data = data;
	return NULL;
}

struct error *fstab_parse_flags(struct fstab_entry *entry, struct arena *arena)
{
	entry->reserved_size = entry->readahead_kb = FSTAB_UNSET;
	entry->erase_block_size = entry->logical_block_size = FSTAB_UNSET;
	entry->swap_priority = entry->zram_size = entry->zram_percent = FSTAB_UNSET;
	entry->zram_streams = entry->zram_backing_size = FSTAB_UNSET;
	TRY(parse_mount_options(entry, arena));
	return parse_fs_mgr_flags(entry, arena);
}
