/* Recognises the filesystems that Android devices use by their superblocks. */
#include "fsmount/fs_probe.h"

#include <limits.h>

#include "common/bytes.h"
#include "common/str.h"
#include "fsmount/superblock.h"

#define HEAD_SIZE 4096
#define F2FS_MAGIC "\x10\x20\xf5\xf2"
#define EXT4_MAGIC_BYTES "\x53\xef"

enum other_field {
	F2FS_BLOCK_BITS = 16,
	F2FS_BLOCKS = 36,
	F2FS_FIRST_DEVICE = 2201,
	SQUASHFS_BYTES = 40
};

/* 0 for numbers that no driver would take. */
static uint64_t size_of_blocks(uint64_t blocks, uint64_t bits)
{
	return bits <= SUPERBLOCK_MAX_BLOCK_BITS && blocks <= UINT64_MAX >> bits ? blocks << bits
										 : 0;
}

static void read_ext4(const uint8_t *head, struct fs_probe *probe)
{
	const uint8_t *super = head + SUPERBLOCK_AT;
	uint64_t bits = load_le32(super + EXT4_LOG_BLOCK_KIB) + (uint64_t)EXT4_MIN_BLOCK_BITS;
	uint64_t blocks = load_le32(super + EXT4_BLOCKS);

	probe->compat_features = load_le32(super + EXT4_COMPAT);
	probe->incompat_features = load_le32(super + EXT4_INCOMPAT);
	probe->ro_compat_features = load_le32(super + EXT4_RO_COMPAT);
	probe->reserved_blocks = load_le32(super + EXT4_RESERVED_BLOCKS);
	if (probe->incompat_features & EXT4_INCOMPAT_64BIT) {
		blocks |= (uint64_t)load_le32(super + EXT4_BLOCKS_HIGH) << 32;
		probe->reserved_blocks |= (uint64_t)load_le32(super + EXT4_RESERVED_BLOCKS_HIGH)
					  << 32;
	}
	probe->size = size_of_blocks(blocks, bits);
	probe->block_size = (uint32_t)size_of_blocks(1, bits);
	probe->reserved_gid = load_le16(super + EXT4_RESERVED_GID);
	probe->shared_blocks = probe->ro_compat_features & EXT4_RO_COMPAT_SHARED_BLOCKS;
	probe->unclean = (probe->incompat_features & EXT4_INCOMPAT_RECOVER) ||
			 !(load_le16(super + EXT4_STATE) & EXT4_STATE_CLEAN);
	memcpy(probe->label, super + EXT4_LABEL, sizeof(probe->label) - 1);
}

static void read_erofs(const uint8_t *head, struct fs_probe *probe)
{
	const uint8_t *super = head + SUPERBLOCK_AT;

	probe->size = size_of_blocks(load_le32(super + EROFS_BLOCKS), super[EROFS_BLOCK_BITS]);
}

static void read_f2fs(const uint8_t *head, struct fs_probe *probe)
{
	const uint8_t *super = head + SUPERBLOCK_AT;

	/* The count of one that spans several devices says nothing about this one. */
	if (!super[F2FS_FIRST_DEVICE])
		probe->size = size_of_blocks(load_le64(super + F2FS_BLOCKS),
					     load_le32(super + F2FS_BLOCK_BITS));
}

static void read_squashfs(const uint8_t *head, struct fs_probe *probe)
{
	probe->size = load_le64(head + SQUASHFS_BYTES);
}

/* ext4's magic is the shortest, so it is tried after those that could hold it by chance. */
static const struct signature {
	const char *type;
	size_t offset;
	const char *magic;
	void (*read)(const uint8_t *head, struct fs_probe *probe);
} signatures[] = {
	{ "erofs", SUPERBLOCK_AT, "\xe2\xe1\xf5\xe0", read_erofs },
	{ "f2fs", SUPERBLOCK_AT, F2FS_MAGIC, read_f2fs },
	{ "squashfs", 0, "hsqs", read_squashfs },
	{ "ext4", SUPERBLOCK_AT + EXT4_MAGIC, EXT4_MAGIC_BYTES, read_ext4 },
	{ "exfat", 3, "EXFAT   ", NULL },
	{ "vfat", 82, "FAT32   ", NULL },
	{ "vfat", 54, "FAT1", NULL },
};

/* These need nothing in the first 4 KiB, or can be recovered without it. */
static const struct {
	const char *name;
	uint32_t offset;
	const char *magic;
} deep_signatures[] = {
	{ "bcachefs", 4120, "\xc6\x85\x73\xf6" },
	{ "a RAID member", 4096, "\xfc\x4e\x2b\xa9" },
	{ "ocfs2", 8192, "OCFSV2" },
	{ "LUKS2", 16384, "SKUL\xba\xbe" },
	{ "jfs", 32768, "JFS1" },
	{ "iso9660", 32769, "CD001" },
	{ "udf", 32769, "BEA01" },
	{ "gfs2", 65536, "\x01\x16\x19\x70" },
	{ "reiserfs", 65588, "ReIsEr" },
	{ "btrfs", 65600, "_BHRfS_M" },
};

/* What lies past the end reads as zeros. */
static struct error *read_block(struct image *image, uint64_t offset, uint8_t block[HEAD_SIZE])
{
	memset(block, 0, HEAD_SIZE);
	if (offset >= image->size)
		return NULL;
	return image_read(image, offset, block, (size_t)MIN(image->size - offset, HEAD_SIZE));
}

static bool is_blank(const uint8_t block[HEAD_SIZE])
{
	return (block[0] == 0 || block[0] == UINT8_MAX) && !memcmp(block, block + 1, HEAD_SIZE - 1);
}

static bool has_magic(const uint8_t *at, const char *magic)
{
	return !memcmp(at, magic, strlen(magic));
}

/* Ciphertext holds ext4's magic once in 65,536 times, and e2fsck must never be let loose on it. */
static bool is_ext4(const uint8_t *super)
{
	return has_magic(super + EXT4_MAGIC, EXT4_MAGIC_BYTES) &&
	       load_le32(super + EXT4_REVISION) <= EXT4_NEWEST_REVISION;
}

/* The kernel mounts an f2fs from either of its first two blocks, which are as large as a page. */
static struct error *find_second_f2fs(struct image *image, struct fs_probe *probe)
{
	uint8_t block[HEAD_SIZE];

	for (unsigned bits = 12; bits <= SUPERBLOCK_MAX_BLOCK_BITS && !probe->type; bits += 2) {
		TRY(read_block(image, UINT64_C(1) << bits, block));
		if (has_magic(block + SUPERBLOCK_AT, F2FS_MAGIC) &&
		    load_le32(block + SUPERBLOCK_AT + F2FS_BLOCK_BITS) == bits) {
			probe->type = "f2fs";
			read_f2fs(block, probe);
		}
	}
	return NULL;
}

/*
 * The second group of an ext4 starts with a copy of the superblock. It counts only while the group
 * descriptors are there too, since an erase often clears no more than the start of a partition.
 */
static struct error *find_ext4_backup(struct image *image, struct fs_probe *probe)
{
	uint8_t block[HEAD_SIZE];

	TRY(read_block(image, HEAD_SIZE, block));
	if (is_blank(block))
		return NULL;
	for (unsigned log_kib = 0; log_kib <= 2 && !probe->remains; log_kib++) {
		uint64_t size = UINT64_C(1) << (EXT4_MIN_BLOCK_BITS + log_kib);
		/* A group has a block for each bit of a block. With 1 KiB they count from 1. */
		uint64_t first = size * CHAR_BIT + !log_kib;

		TRY(read_block(image, first * size, block));
		if (is_ext4(block) && load_le32(block + EXT4_LOG_BLOCK_KIB) == log_kib)
			probe->remains = "an ext4 that has lost its first superblock";
	}
	return NULL;
}

static struct error *find_remains(struct image *image, struct fs_probe *probe)
{
	uint8_t block[HEAD_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(deep_signatures) && !probe->remains; i++) {
		TRY(read_block(image, deep_signatures[i].offset, block));
		if (has_magic(block, deep_signatures[i].magic))
			probe->remains = deep_signatures[i].name;
	}
	return probe->remains ? NULL : find_ext4_backup(image, probe);
}

struct error *fs_probe(struct image *image, struct fs_probe *probe)
{
	uint8_t head[HEAD_SIZE];

	*probe = (struct fs_probe){ 0 };
	TRY(read_block(image, 0, head));
	for (size_t i = 0; i < ARRAY_SIZE(signatures); i++) {
		const struct signature *signature = &signatures[i];

		if (!has_magic(head + signature->offset, signature->magic) ||
		    (signature->read == read_ext4 && !is_ext4(head + SUPERBLOCK_AT)))
			continue;
		probe->type = signature->type;
		if (signature->read)
			signature->read(head, probe);
		return NULL;
	}
	TRY(find_second_f2fs(image, probe));
	if (probe->type || !is_blank(head))
		return NULL;
	TRY(find_remains(image, probe));
	probe->wiped = !probe->remains;
	return NULL;
}

struct error *fs_probe_path(const char *path, struct fs_probe *probe)
{
	AUTO(image_close) struct image *image = NULL;

	TRY(image_open(path, &image));
	return fs_probe(image, probe);
}

static const char *family(const char *type)
{
	if (str_equal(type, "ext2") || str_equal(type, "ext3"))
		return "ext4";
	return str_equal(type, "msdos") ? "vfat" : type;
}

bool fs_probe_matches(const struct fs_probe *probe, const char *type)
{
	return str_equal(probe->type, family(type));
}

bool fs_probe_knows(const char *type)
{
	for (size_t i = 0; i < ARRAY_SIZE(signatures); i++)
		if (str_equal(signatures[i].type, family(type)))
			return true;
	return false;
}

struct error *fs_probe_mismatch(const struct fs_probe *probe, const char *source,
				const char *wanted)
{
	struct error *error;

	if (probe->type) {
		error = error_fault("filesystem-wrong-type", "%s holds another type of filesystem",
				    source);
		error_found(error, "%s", probe->type);
		error_fix(error, "change the type to %s, or add an entry for it", probe->type);
	} else if (probe->remains) {
		error = error_fault("filesystem-remains",
				    "%s starts blank, but may still hold data", source);
		error_found(error, "%s", probe->remains);
		error_fix(error, "repair it with its fsck, or format it to give the data up");
	} else {
		error = error_fault("filesystem-missing", "%s holds no filesystem", source);
		error_found(error, "%s", probe->wiped ? "a wiped partition" : "unknown contents");
		error_fix(error, "flash or format the partition");
	}
	error_wanted(error, "%s", wanted);
	return error;
}
