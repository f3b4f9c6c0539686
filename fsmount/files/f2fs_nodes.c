/* Finds f2fs's nodes, through its checkpoint and its node address table. */
#include <zlib.h>

#include "fsmount/files/f2fs.h"
#include "fsmount/superblock.h"

#define MAGIC 0xf2f52010U
#define MAX_SEGMENT_BITS 16U
#define MAX_PAYLOAD_BLOCKS 512U

enum super_field {
	SUPER_BLOCK_BITS = 16,
	SUPER_SEGMENT_BITS = 20,
	SUPER_CHECKPOINT = 76,
	SUPER_TABLE = 84,
	SUPER_ROOT = 96,
	SUPER_PAYLOAD_BLOCKS = 1664,
	SUPER_FEATURES = 2180,
	SUPER_SIZE = 2184
};

enum checkpoint_field {
	CHECKPOINT_FLAGS = 132,
	CHECKPOINT_BLOCKS = 136,
	CHECKPOINT_SUMMARY = 140,
	CHECKPOINT_SEGMENT_BITMAP_SIZE = 156,
	CHECKPOINT_TABLE_BITMAP_SIZE = 160,
	CHECKPOINT_CRC_AT = 164,
	CHECKPOINT_BITMAPS = 192
};

#define COMPACT_SUMMARY 0x4U
#define LARGE_TABLE_BITMAP 0x400U
#define JOURNAL_AT 3584U
#define JOURNAL_MAX_ENTRIES 38U
/* A version, an inode's number and a block's. In the journal the node's number comes first. */
#define ENTRY_SIZE 9U
#define ENTRY_BLOCK 5U

static struct error *read_block(struct filesystem *fs, uint64_t block, uint8_t *data)
{
	return filesystem_read(fs, block * F2FS_BLOCK_SIZE, data, F2FS_BLOCK_SIZE);
}

static bool is_sound(const uint8_t *block)
{
	uint32_t at = load_le32(block + CHECKPOINT_CRC_AT);

	if (at < CHECKPOINT_BITMAPS || at > F2FS_BLOCK_SIZE - sizeof(at))
		return false;

	uLong crc = crc32(~MAGIC, block, at);

	if (at < F2FS_BLOCK_SIZE - sizeof(at))
		crc = crc32(crc, block + at + sizeof(at), F2FS_BLOCK_SIZE - at - (uInt)sizeof(at));
	return ~(uint32_t)crc == load_le32(block + at);
}

/* A checkpoint is whole if its last block has the version of its first. Otherwise *version is 0. */
static struct error *version_of(struct filesystem *fs, uint64_t first, uint64_t *version)
{
	uint8_t head[F2FS_BLOCK_SIZE], tail[F2FS_BLOCK_SIZE];
	const struct f2fs *f2fs = fs->state;

	*version = 0;
	TRY(read_block(fs, first, head));
	if (!is_sound(head) || load_le32(head + CHECKPOINT_BLOCKS) - 1 >= f2fs->segment_blocks)
		return NULL;
	TRY(read_block(fs, first + load_le32(head + CHECKPOINT_BLOCKS) - 1, tail));
	if (is_sound(tail) && load_le64(head) == load_le64(tail))
		*version = load_le64(head) + 1;
	return NULL;
}

static struct error *read_checkpoint(struct filesystem *fs, uint64_t first, uint32_t payload)
{
	struct f2fs *f2fs = fs->state;
	size_t size = (size_t)(1 + payload) * F2FS_BLOCK_SIZE;
	uint8_t *data = TRY_ALLOC(arena_alloc(&fs->arena, size));

	TRY(filesystem_read(fs, first * F2FS_BLOCK_SIZE, data, size));

	uint32_t flags = load_le32(data + CHECKPOINT_FLAGS);
	uint64_t skip = flags & LARGE_TABLE_BITMAP ? sizeof(uint32_t)
			: payload                  ? 0
				  : load_le32(data + CHECKPOINT_SEGMENT_BITMAP_SIZE);

	if (!span_slice((struct span){ data, size }, CHECKPOINT_BITMAPS + skip,
			load_le32(data + CHECKPOINT_TABLE_BITMAP_SIZE), &f2fs->table_bitmap))
		return filesystem_unreadable(fs, "a damaged checkpoint");
	TRY(read_block(fs, first + load_le32(data + CHECKPOINT_SUMMARY), f2fs->journal));
	if (!(flags & COMPACT_SUMMARY))
		memmove(f2fs->journal, f2fs->journal + JOURNAL_AT, F2FS_BLOCK_SIZE - JOURNAL_AT);
	return NULL;
}

struct error *f2fs_start(struct filesystem *fs)
{
	struct f2fs *f2fs = fs->state = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(*f2fs)));
	uint8_t super[SUPER_SIZE];
	uint64_t versions[2];

	TRY(filesystem_read(fs, SUPERBLOCK_AT, super, sizeof(super)));
	if (load_le32(super) != MAGIC)
		TRY(filesystem_read(fs, F2FS_BLOCK_SIZE + SUPERBLOCK_AT, super, sizeof(super)));

	uint64_t first = load_le32(super + SUPER_CHECKPOINT);
	uint32_t payload = load_le32(super + SUPER_PAYLOAD_BLOCKS);

	if (load_le32(super + SUPER_BLOCK_BITS) != (uint32_t)__builtin_ctz(F2FS_BLOCK_SIZE) ||
	    load_le32(super + SUPER_SEGMENT_BITS) > MAX_SEGMENT_BITS ||
	    payload > MAX_PAYLOAD_BLOCKS)
		return filesystem_unreadable(fs, "f2fs with these sizes of blocks and segments");
	fs->block_size = F2FS_BLOCK_SIZE;
	fs->root = load_le32(super + SUPER_ROOT);
	f2fs->features = load_le32(super + SUPER_FEATURES);
	f2fs->segment_blocks = 1U << load_le32(super + SUPER_SEGMENT_BITS);
	f2fs->table = load_le32(super + SUPER_TABLE);
	TRY(version_of(fs, first, &versions[0]));
	TRY(version_of(fs, first + f2fs->segment_blocks, &versions[1]));
	if (!versions[0] && !versions[1])
		return filesystem_unreadable(fs, "f2fs without a whole checkpoint");
	return read_checkpoint(fs, first + (versions[1] > versions[0] ? f2fs->segment_blocks : 0),
			       payload);
}

/* The table's segments come in pairs, of which the second holds the other copy of each block. */
struct error *f2fs_find_node(struct filesystem *fs, uint64_t number, uint64_t *offset)
{
	const struct f2fs *f2fs = fs->state;
	const uint8_t *logged = f2fs->journal + sizeof(uint16_t);
	uint64_t index = number / (F2FS_BLOCK_SIZE / ENTRY_SIZE);
	uint8_t entry[ENTRY_SIZE];

	for (unsigned i = 0; i < MIN(load_le16(f2fs->journal), JOURNAL_MAX_ENTRIES); i++) {
		if (load_le32(logged) == number) {
			*offset = (uint64_t)load_le32(logged + sizeof(uint32_t) + ENTRY_BLOCK) *
				  F2FS_BLOCK_SIZE;
			return NULL;
		}
		logged += sizeof(uint32_t) + ENTRY_SIZE;
	}
	if (index / 8 >= f2fs->table_bitmap.size)
		return filesystem_unreadable(fs, "a node that is past its table");

	bool second = f2fs->table_bitmap.data[index / 8] & 0x80U >> index % 8;
	uint64_t block = f2fs->table + 2 * index - index % f2fs->segment_blocks +
			 (second ? f2fs->segment_blocks : 0);

	TRY(filesystem_read(
		fs, block * F2FS_BLOCK_SIZE + number % (F2FS_BLOCK_SIZE / ENTRY_SIZE) * ENTRY_SIZE,
		entry, sizeof(entry)));
	*offset = (uint64_t)load_le32(entry + ENTRY_BLOCK) * F2FS_BLOCK_SIZE;
	return NULL;
}
