/* erofs's inodes, directories, and files that are not compressed. */
#include "fsmount/files/erofs.h"
#include "fsmount/superblock.h"

#define MIN_BLOCK_BITS 9
/* The features up to xattr prefixes, none of which changes what is read here. */
#define KNOWN_FEATURES 0x7fU

enum inode_field {
	INODE_FORMAT = 0,
	INODE_XATTR_COUNT = 2,
	INODE_MODE = 4,
	INODE_FILE_SIZE = 8,
	INODE_BLOCK = 16,
	COMPACT_SIZE = 32, /* also the unit of inode numbers */
	EXTENDED_SIZE = 64
};

#define FORMAT_EXTENDED 1U
#define LAYOUT_OF(format) ((format) >> 1 & 7U)
#define CHUNK_BITS_MASK 0x1fU
#define CHUNK_INDEXES 0x20U
#define NO_BLOCK UINT32_MAX
#define SUPER_PACKED_INODE 96
#define XATTR_HEADER_SIZE 12U
#define XATTR_UNIT 4U

enum layout {
	LAYOUT_PLAIN,
	LAYOUT_COMPRESSED,
	LAYOUT_INLINE_TAIL,
	LAYOUT_COMPRESSED_COMPACT,
	LAYOUT_CHUNKS
};

enum entry_field {
	ENTRY_NAME_OFFSET = 8,
	ENTRY_SIZE = 12
};

static struct error *start(struct filesystem *fs)
{
	struct erofs *erofs = fs->state = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(*erofs)));
	uint8_t super[EROFS_SUPERBLOCK_SIZE];

	TRY(filesystem_read(fs, SUPERBLOCK_AT, super, sizeof(super)));
	if (super[EROFS_BLOCK_BITS] < MIN_BLOCK_BITS ||
	    super[EROFS_BLOCK_BITS] > SUPERBLOCK_MAX_BLOCK_BITS ||
	    (load_le32(super + EROFS_INCOMPAT) & ~KNOWN_FEATURES))
		return filesystem_unreadable(fs, "erofs with these features");
	fs->block_size = 1U << super[EROFS_BLOCK_BITS];
	fs->root = load_le16(super + EROFS_ROOT);
	erofs->features = load_le32(super + EROFS_INCOMPAT);
	erofs->packed_inode = load_le64(super + SUPER_PACKED_INODE);
	erofs->inodes = (uint64_t)load_le32(super + EROFS_INODES_BLOCK) * fs->block_size;
	return NULL;
}

static struct error *read_inode(struct filesystem *fs, uint64_t number, struct inode *inode)
{
	const uint8_t *stored = inode->stored;

	inode->offset = ((const struct erofs *)fs->state)->inodes + number * COMPACT_SIZE;
	TRY(filesystem_read(fs, inode->offset, inode->stored, COMPACT_SIZE));
	inode->mode = load_le16(stored + INODE_MODE);
	inode->size = stored[INODE_FORMAT] & FORMAT_EXTENDED ? load_le64(stored + INODE_FILE_SIZE)
							     : load_le32(stored + INODE_FILE_SIZE);
	return NULL;
}

/*
 * The last block of a file, or the map of its blocks, follows its inode and the
 * inode's attributes.
 */
static uint64_t tail_offset(const struct inode *inode)
{
	uint32_t xattrs = load_le16(inode->stored + INODE_XATTR_COUNT);

	return inode->offset +
	       (inode->stored[INODE_FORMAT] & FORMAT_EXTENDED ? EXTENDED_SIZE : COMPACT_SIZE) +
	       (xattrs ? XATTR_HEADER_SIZE + (xattrs - 1) * XATTR_UNIT : 0);
}

/* Each chunk has a block's number, which may be the end of an entry of eight bytes. */
static struct error *list_chunks(struct filesystem *fs, const struct inode *inode,
				 struct placed_runs *runs)
{
	unsigned format = load_le16(inode->stored + INODE_BLOCK);
	uint64_t chunk = (uint64_t)fs->block_size << (format & CHUNK_BITS_MASK);
	size_t unit = format & CHUNK_INDEXES ? sizeof(uint64_t) : sizeof(uint32_t);
	size_t count = (size_t)divide_up(inode->size, chunk);
	AUTO_FREE uint8_t *map = TRY_ALLOC(malloc(count * unit));

	TRY(filesystem_read(fs, round_up(tail_offset(inode), unit), map, count * unit));
	for (size_t i = 0; i < count; i++) {
		uint32_t block = load_le32(map + (i + 1) * unit - sizeof(block));

		if (format & CHUNK_INDEXES && load_le32(map + i * unit) >> 16)
			return filesystem_unreadable(fs, "a file on another device");
		if (block != NO_BLOCK)
			TRY(filesystem_add_run(fs, runs, i * chunk,
					       (uint64_t)block * fs->block_size, chunk));
	}
	return NULL;
}

static struct error *open_data(struct filesystem *fs, const struct inode *inode,
			       struct image **image)
{
	AUTO(vec_free) struct placed_runs runs = { 0 };
	unsigned layout = LAYOUT_OF(inode->stored[INODE_FORMAT]);
	uint64_t first = (uint64_t)load_le32(inode->stored + INODE_BLOCK) * fs->block_size;
	uint64_t size = inode->size;
	uint64_t whole =
		layout == LAYOUT_PLAIN ? size : (size - 1) / fs->block_size * fs->block_size;

	if (layout == LAYOUT_COMPRESSED || layout == LAYOUT_COMPRESSED_COMPACT)
		return erofs_open_compressed(fs, inode, tail_offset(inode),
					     layout == LAYOUT_COMPRESSED_COMPACT, image);
	if (layout > LAYOUT_CHUNKS)
		return filesystem_unreadable(fs, "a file of an unknown layout");
	if (layout == LAYOUT_CHUNKS) {
		TRY(list_chunks(fs, inode, &runs));
	} else {
		TRY(filesystem_add_run(fs, &runs, 0, first, whole));
		TRY(filesystem_add_run(fs, &runs, whole, tail_offset(inode), size - whole));
	}
	return placed_open(fs->image->name, &runs, size, image);
}

/* A block starts with its entries; each name runs up to the next, and the last to a NUL. */
static struct error *read_entries(struct filesystem *fs, struct span block,
				  struct dir_entries *entries)
{
	size_t names = block.size >= ENTRY_SIZE ? load_le16(block.data + ENTRY_NAME_OFFSET) : 0;

	if (names < ENTRY_SIZE || names > block.size)
		return filesystem_unreadable(fs, "a damaged directory");
	for (size_t at = 0; at + ENTRY_SIZE <= names; at += ENTRY_SIZE) {
		const uint8_t *stored = block.data + at;
		struct span name;
		size_t from = load_le16(stored + ENTRY_NAME_OFFSET);
		size_t to = at + 2 * ENTRY_SIZE <= names
				    ? load_le16(stored + ENTRY_SIZE + ENTRY_NAME_OFFSET)
				    : block.size;

		if (to < from || !span_slice(block, from, to - from, &name))
			return filesystem_unreadable(fs, "a damaged directory");
		name.size = strnlen((const char *)name.data, name.size);
		TRY(filesystem_add_entry(fs, name, load_le64(stored), entries));
	}
	return NULL;
}

static struct error *list(struct filesystem *fs, const struct inode *inode,
			  struct dir_entries *entries)
{
	return filesystem_list_blocks(fs, inode, read_entries, entries);
}

const struct filesystem_kind filesystem_erofs = {
	"erofs", start, read_inode, open_data, list, NULL
};
