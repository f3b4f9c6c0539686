/* ext4's inodes, extents and directories. The journal is not replayed. */
#include <sys/stat.h>

#include "fsmount/files/kind.h"
#include "fsmount/superblock.h"

#define ROOT_INODE 2

enum descriptor_field {
	GROUP_INODES = 0x08,
	GROUP_INODES_HIGH = 0x28,
	SHORT_DESCRIPTOR = 32,
	LONG_DESCRIPTOR = 64
};

enum inode_field {
	INODE_FILE_SIZE = 0x04,
	INODE_FLAGS = 0x20,
	INODE_MAP = 0x28,
	INODE_FILE_SIZE_HIGH = 0x6c,
	MAP_SIZE = 60
};
#define FLAG_ENCRYPTED 0x800U
#define FLAG_EXTENTS 0x80000U

/* A node of the extent tree is a header and then items, all of one size. */
enum extent_field {
	NODE_COUNT = 2,
	NODE_DEPTH = 6,
	INDEX_BLOCK = 4,
	INDEX_BLOCK_HIGH = 8,
	EXTENT_LENGTH = 4,
	EXTENT_BLOCK_HIGH = 6,
	EXTENT_BLOCK = 8,
	ITEM_SIZE = 12
};
#define NODE_MAGIC 0xf30a
#define MAX_DEPTH 5U
#define MAX_WRITTEN_LENGTH 32768U

enum entry_field {
	ENTRY_LENGTH = 4,
	ENTRY_NAME_LENGTH = 6,
	ENTRY_NAME = 8
};

struct reading {
	struct filesystem *fs;
	struct placed_runs runs;
};

struct layout {
	uint64_t descriptors; /* where those of the groups start */
	uint32_t descriptor_size;
	uint32_t inode_size;
	uint32_t inodes_per_group;
};

static struct error *start(struct filesystem *fs)
{
	struct layout *layout = fs->state = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(*layout)));
	uint8_t super[EXT4_SUPERBLOCK_SIZE];

	TRY(filesystem_read(fs, SUPERBLOCK_AT, super, sizeof(super)));

	uint32_t features = load_le32(super + EXT4_INCOMPAT);
	uint64_t bits = load_le32(super + EXT4_LOG_BLOCK_KIB) + (uint64_t)EXT4_MIN_BLOCK_BITS;

	fs->root = ROOT_INODE;
	layout->inode_size = load_le16(super + EXT4_INODE_SIZE);
	layout->inodes_per_group = load_le32(super + EXT4_INODES_PER_GROUP);
	layout->descriptor_size = features & EXT4_INCOMPAT_64BIT
					  ? load_le16(super + EXT4_DESCRIPTOR_SIZE)
					  : SHORT_DESCRIPTOR;
	if (bits > SUPERBLOCK_MAX_BLOCK_BITS || (features & EXT4_INCOMPAT_META_GROUPS) ||
	    layout->inode_size < INODE_STORED_SIZE || !layout->inodes_per_group)
		return filesystem_unreadable(fs, "ext4 with these features");
	fs->block_size = 1U << bits;
	layout->descriptors = (SUPERBLOCK_AT / fs->block_size + 1) * (uint64_t)fs->block_size;
	return NULL;
}

static uint64_t join(uint64_t high, uint32_t low)
{
	return high << 32 | low;
}

static struct error *read_inode(struct filesystem *fs, uint64_t number, struct inode *inode)
{
	const struct layout *layout = fs->state;
	uint8_t group[LONG_DESCRIPTOR] = { 0 };
	uint64_t index = number - 1;

	TRY(filesystem_read(fs,
			    layout->descriptors +
				    index / layout->inodes_per_group * layout->descriptor_size,
			    group, MIN(layout->descriptor_size, sizeof(group))));
	inode->offset =
		join(load_le32(group + GROUP_INODES_HIGH), load_le32(group + GROUP_INODES)) *
			fs->block_size +
		index % layout->inodes_per_group * layout->inode_size;
	TRY(filesystem_read(fs, inode->offset, inode->stored, sizeof(inode->stored)));
	inode->mode = load_le16(inode->stored);
	inode->size = join(load_le32(inode->stored + INODE_FILE_SIZE_HIGH),
			   load_le32(inode->stored + INODE_FILE_SIZE));
	return NULL;
}

static struct error *read_extent(struct reading *reading, const uint8_t *item)
{
	uint64_t block_size = reading->fs->block_size;
	uint64_t position = load_le32(item) * block_size;
	uint64_t length = load_le16(item + EXTENT_LENGTH);
	uint64_t block = join(load_le16(item + EXTENT_BLOCK_HIGH), load_le32(item + EXTENT_BLOCK));

	/* A longer one is reserved space, which reads as zeros. */
	if (length > MAX_WRITTEN_LENGTH)
		return NULL;
	return filesystem_add_run(reading->fs, &reading->runs, position, block * block_size,
				  length * block_size);
}

static struct error *read_node(struct reading *reading, struct span node, unsigned above);

static struct error *read_child(struct reading *reading, const uint8_t *item, unsigned depth)
{
	struct filesystem *fs = reading->fs;
	uint64_t block = join(load_le16(item + INDEX_BLOCK_HIGH), load_le32(item + INDEX_BLOCK));
	AUTO_FREE uint8_t *child = TRY_ALLOC(malloc(fs->block_size));

	TRY(filesystem_read(fs, block * fs->block_size, child, fs->block_size));
	return read_node(reading, (struct span){ child, fs->block_size }, depth);
}

/* `above` is the depth of the node's parent. */
static struct error *read_node(struct reading *reading, struct span node, unsigned above)
{
	size_t count = load_le16(node.data + NODE_COUNT);
	unsigned depth = load_le16(node.data + NODE_DEPTH);

	if (load_le16(node.data) != NODE_MAGIC || depth >= above || count >= node.size / ITEM_SIZE)
		return filesystem_unreadable(reading->fs, "a damaged extent tree");
	for (size_t i = 1; i <= count; i++) {
		const uint8_t *item = node.data + i * ITEM_SIZE;

		TRY(depth ? read_child(reading, item, depth) : read_extent(reading, item));
	}
	return NULL;
}

static void reading_free(struct reading *reading)
{
	vec_free(&reading->runs);
}

static struct error *open_data(struct filesystem *fs, const struct inode *inode,
			       struct image **image)
{
	AUTO(reading_free) struct reading reading = { .fs = fs };
	uint32_t flags = load_le32(inode->stored + INODE_FLAGS);
	struct span map = { inode->stored + INODE_MAP, MAP_SIZE };

	if (flags & FLAG_ENCRYPTED)
		return filesystem_unreadable(fs, "an encrypted file");
	if (S_ISLNK(inode->mode) && inode->size < MAP_SIZE)
		return image_from_memory(fs->image->name, map.data, (size_t)inode->size, image);
	if (!(flags & FLAG_EXTENTS))
		return filesystem_unreadable(fs, "a file without extents");
	TRY(read_node(&reading, map, MAX_DEPTH + 1));
	return placed_open(fs->image->name, &reading.runs, inode->size, image);
}

/* The blocks of a hashed index pose as unused entries, so every directory reads as a list. */
static struct error *read_entries(struct filesystem *fs, struct span block,
				  struct dir_entries *entries)
{
	while (block.size >= ENTRY_NAME) {
		struct span name;
		size_t length = load_le16(block.data + ENTRY_LENGTH);

		if (length > block.size ||
		    !span_slice((struct span){ block.data, length }, ENTRY_NAME,
				block.data[ENTRY_NAME_LENGTH], &name))
			return filesystem_unreadable(fs, "a damaged directory");
		if (load_le32(block.data))
			TRY(filesystem_add_entry(fs, name, load_le32(block.data), entries));
		span_skip(&block, length);
	}
	return NULL;
}

static struct error *list(struct filesystem *fs, const struct inode *inode,
			  struct dir_entries *entries)
{
	return filesystem_list_blocks(fs, inode, read_entries, entries);
}

const struct filesystem_kind filesystem_ext4 = { "ext4", start, read_inode, open_data, list, NULL };
