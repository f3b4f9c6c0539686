/* erofs's inodes, directories and flat files. */
#include "fsmount/files/filesystem.h"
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
#define LAYOUT_PLAIN 0U
#define LAYOUT_INLINE_TAIL 2U
#define XATTR_HEADER_SIZE 12U
#define XATTR_UNIT 4U

enum entry_field {
	ENTRY_NAME_OFFSET = 8,
	ENTRY_SIZE = 12
};

static struct error *start(struct filesystem *fs)
{
	uint8_t super[EROFS_SUPERBLOCK_SIZE];

	TRY(filesystem_read(fs, SUPERBLOCK_AT, super, sizeof(super)));
	if (super[EROFS_BLOCK_BITS] < MIN_BLOCK_BITS ||
	    super[EROFS_BLOCK_BITS] > SUPERBLOCK_MAX_BLOCK_BITS ||
	    (load_le32(super + EROFS_INCOMPAT) & ~KNOWN_FEATURES))
		return filesystem_unreadable(fs, "erofs with these features");
	fs->block_size = 1U << super[EROFS_BLOCK_BITS];
	fs->root = load_le16(super + EROFS_ROOT);
	fs->table = (uint64_t)load_le32(super + EROFS_INODES_BLOCK) * fs->block_size;
	return NULL;
}

static struct error *read_inode(struct filesystem *fs, uint64_t number, struct inode *inode)
{
	const uint8_t *stored = inode->stored;

	inode->offset = fs->table + number * COMPACT_SIZE;
	TRY(filesystem_read(fs, inode->offset, inode->stored, COMPACT_SIZE));
	inode->mode = load_le16(stored + INODE_MODE);
	inode->size = stored[INODE_FORMAT] & FORMAT_EXTENDED ? load_le64(stored + INODE_FILE_SIZE)
							     : load_le32(stored + INODE_FILE_SIZE);
	return NULL;
}

/* The last block of a file may follow its inode and the inode's attributes. */
static uint64_t tail_offset(const struct inode *inode)
{
	uint32_t xattrs = load_le16(inode->stored + INODE_XATTR_COUNT);

	return inode->offset +
	       (inode->stored[INODE_FORMAT] & FORMAT_EXTENDED ? EXTENDED_SIZE : COMPACT_SIZE) +
	       (xattrs ? XATTR_HEADER_SIZE + (xattrs - 1) * XATTR_UNIT : 0);
}

static struct error *read_data(struct filesystem *fs, const struct inode *inode, uint8_t *data)
{
	unsigned layout = LAYOUT_OF(inode->stored[INODE_FORMAT]);
	uint64_t first = (uint64_t)load_le32(inode->stored + INODE_BLOCK) * fs->block_size;
	size_t size = (size_t)inode->size;
	size_t whole = layout == LAYOUT_PLAIN ? size : (size - 1) / fs->block_size * fs->block_size;

	if (layout != LAYOUT_PLAIN && layout != LAYOUT_INLINE_TAIL)
		return filesystem_unreadable(fs, "a compressed or chunked file");
	if (whole)
		TRY(filesystem_read(fs, first, data, whole));
	return whole < size ? filesystem_read(fs, tail_offset(inode), data + whole, size - whole)
			    : NULL;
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
		struct dir_entry entry = { .inode = load_le64(stored) };
		size_t from = load_le16(stored + ENTRY_NAME_OFFSET);
		size_t to = at + 2 * ENTRY_SIZE <= names
				    ? load_le16(stored + ENTRY_SIZE + ENTRY_NAME_OFFSET)
				    : block.size;

		if (to < from || !span_slice(block, from, to - from, &entry.name))
			return filesystem_unreadable(fs, "a damaged directory");
		entry.name.size = strnlen((const char *)entry.name.data, entry.name.size);
		TRY(vec_push(entries, entry));
	}
	return NULL;
}

const struct filesystem_kind filesystem_erofs = { "erofs", start, read_inode, read_data,
						  read_entries };
