/* f2fs's inodes, directories and files. */
#include "fsmount/files/f2fs.h"

#include <sys/stat.h>

#include "fsmount/files/clusters.h"

enum inode_field {
	INODE_ADVICE = 2,
	INODE_INLINE = 3,
	INODE_FILE_SIZE = 16,
	INODE_FLAGS = 80,
	INODE_ADDRESSES = 360, /* which extra fields push back */
	INODE_XATTR_WORDS = 362,
	INODE_ALGORITHM = 392,
	INODE_CLUSTER_BITS = 393,
	INODE_NODES = 4052,
	NODE_NUMBER = 4072
};

enum inline_flag {
	INLINE_XATTRS = 0x01,
	INLINE_DATA = 0x02,
	INLINE_ENTRIES = 0x04,
	EXTRA_FIELDS = 0x20
};

#define ADVICE_ENCRYPTED 0x04U
#define FLAG_COMPRESSED 0x04U
#define FEATURE_FLEXIBLE_XATTRS 0x40U
#define USUAL_XATTR_WORDS 50U
#define WORD 4U
#define NODE_WORDS 1018U
#define MAX_CLUSTER_BITS 8U
/* The first address of a compressed cluster, whose data starts with its size. */
#define COMPRESSED_ADDRESS 0xfffffffeU
#define COMPRESSED_HEADER_SIZE 24U

enum entry_field {
	ENTRY_INODE = 4,
	ENTRY_NAME_SIZE = 8,
	ENTRY_SIZE = 11,
	NAME_SLOT_SIZE = 8
};

struct file {
	struct filesystem *fs;
	uint8_t inode[F2FS_BLOCK_SIZE];
	size_t first, words; /* where its addresses start in the inode, and how many fit */
	size_t cluster;      /* in blocks; 1 unless it is compressed */
	size_t blocks;
	VEC(uint32_t) addresses;
};

static void file_free(struct file *file)
{
	vec_free(&file->addresses);
}

static struct error *read_node(struct filesystem *fs, uint64_t number, uint64_t *offset,
			       uint8_t *node)
{
	TRY(f2fs_find_node(fs, number, offset));
	TRY(filesystem_read(fs, *offset, node, F2FS_BLOCK_SIZE));
	return load_le32(node + NODE_NUMBER) == number
		       ? NULL
		       : filesystem_unreadable(fs, "a damaged node");
}

static struct error *read_inode(struct filesystem *fs, uint64_t number, struct inode *inode)
{
	uint8_t node[F2FS_BLOCK_SIZE];

	TRY(read_node(fs, number, &inode->offset, node));
	memcpy(inode->stored, node, sizeof(inode->stored));
	inode->mode = load_le16(node);
	inode->size = load_le64(node + INODE_FILE_SIZE);
	return NULL;
}

static struct error *start_file(struct file *file, const struct inode *inode)
{
	const struct f2fs *f2fs = file->fs->state;
	const uint8_t *node = file->inode;

	TRY(filesystem_read(file->fs, inode->offset, file->inode, sizeof(file->inode)));

	uint8_t flags = node[INODE_INLINE];
	size_t extra = flags & EXTRA_FIELDS ? load_le16(node + INODE_ADDRESSES) : 0;
	size_t xattrs = extra && f2fs->features & FEATURE_FLEXIBLE_XATTRS
				? load_le16(node + INODE_XATTR_WORDS)
			: flags & (INLINE_XATTRS | INLINE_ENTRIES) ? USUAL_XATTR_WORDS
								   : 0;
	bool compressed =
		S_ISREG(inode->mode) && load_le32(node + INODE_FLAGS) & FLAG_COMPRESSED && extra;

	if (node[INODE_ADVICE] & ADVICE_ENCRYPTED)
		return filesystem_unreadable(file->fs, "an encrypted file");
	file->first = INODE_ADDRESSES + extra;
	if (file->first + (xattrs + 1) * WORD > INODE_NODES ||
	    (compressed && node[INODE_CLUSTER_BITS] > MAX_CLUSTER_BITS))
		return filesystem_unreadable(file->fs, "a damaged inode");
	file->words = (INODE_NODES - file->first) / WORD - xattrs;
	file->cluster = compressed ? (size_t)1 << node[INODE_CLUSTER_BITS] : 1;
	file->blocks = (size_t)round_up(divide_up(inode->size, F2FS_BLOCK_SIZE), file->cluster);
	return NULL;
}

/* A node holds whole clusters only. */
static struct error *add_addresses(struct file *file, const uint8_t *words, size_t count)
{
	for (size_t i = 0;
	     i < count - count % file->cluster && file->addresses.count < file->blocks; i++)
		TRY(vec_push(&file->addresses, load_le32(words + i * WORD)));
	return NULL;
}

/* Node 0 stands for one of zeros. `depth` is 0 for one that holds addresses. */
static struct error *add_node(struct file *file, uint32_t number, unsigned depth)
{
	uint8_t node[F2FS_BLOCK_SIZE] = { 0 };
	uint64_t offset;

	if (number)
		TRY(read_node(file->fs, number, &offset, node));
	if (!depth)
		return add_addresses(file, node, NODE_WORDS);
	for (size_t i = 0; i < NODE_WORDS && file->addresses.count < file->blocks; i++)
		TRY(add_node(file, load_le32(node + i * WORD), depth - 1));
	return NULL;
}

/* The blocks in the order of their addresses, with zeros for those that name none. */
static struct error *open_blocks(struct file *file, uint64_t size, struct image **image)
{
	static const unsigned depths[] = { 0, 0, 1, 1, 2 };
	AUTO(vec_free) struct placed_runs runs = { 0 };

	TRY(add_addresses(file, file->inode + file->first, file->words));
	for (size_t i = 0; i < ARRAY_SIZE(depths) && file->addresses.count < file->blocks; i++)
		TRY(add_node(file, load_le32(file->inode + INODE_NODES + i * WORD), depths[i]));
	for (size_t i = 0; i < file->addresses.count; i++) {
		uint64_t address = file->addresses.items[i];

		if (address && address < COMPRESSED_ADDRESS)
			TRY(filesystem_add_run(file->fs, &runs, (uint64_t)i * F2FS_BLOCK_SIZE,
					       address * F2FS_BLOCK_SIZE, F2FS_BLOCK_SIZE));
	}
	return placed_open(file->fs->image->name, &runs, size, image);
}

static struct error *add_cluster(const struct file *file, size_t first, struct clusters *clusters)
{
	static const enum cluster_method methods[] = { CLUSTER_LZO, CLUSTER_LZ4, CLUSTER_ZSTD };
	uint64_t start = (uint64_t)first * F2FS_BLOCK_SIZE;
	size_t size = file->cluster * F2FS_BLOCK_SIZE;
	struct cluster cluster = { start, { clusters->below, start, size }, .lzo_size = size };
	uint8_t algorithm = file->inode[INODE_ALGORITHM], stored_size[WORD];

	if (file->addresses.items[first] == COMPRESSED_ADDRESS) {
		TRY(image_read(clusters->below, start + F2FS_BLOCK_SIZE, stored_size, WORD));
		cluster.stored.offset += F2FS_BLOCK_SIZE + COMPRESSED_HEADER_SIZE;
		cluster.stored.size = load_le32(stored_size);
		cluster.method =
			algorithm < ARRAY_SIZE(methods) ? methods[algorithm] : CLUSTER_UNKNOWN;
	}
	return vec_push(clusters, cluster);
}

static struct error *open_data(struct filesystem *fs, const struct inode *inode,
			       struct image **image)
{
	AUTO(file_free) struct file file = { .fs = fs };
	AUTO(clusters_free) struct clusters clusters = { 0 };

	TRY(start_file(&file, inode));
	if (file.inode[INODE_INLINE] & INLINE_DATA)
		return image_slice(fs->image->name, fs->image, inode->offset + file.first + WORD,
				   MIN(inode->size, (file.words - 1) * WORD), image);
	if (file.cluster == 1)
		return open_blocks(&file, inode->size, image);
	TRY(open_blocks(&file, (uint64_t)file.blocks * F2FS_BLOCK_SIZE, &clusters.below));
	for (size_t first = 0; first < file.addresses.count; first += file.cluster)
		TRY(add_cluster(&file, first, &clusters));
	return clusters_open(fs, &clusters, inode->size, image);
}

/* A bitmap of slots comes first, and an entry and eight bytes of name for each slot come last. */
static struct error *read_entries(struct filesystem *fs, struct span block,
				  struct dir_entries *entries)
{
	size_t slots = block.size * 8 / ((ENTRY_SIZE + NAME_SLOT_SIZE) * 8 + 1);
	size_t names = block.size - slots * NAME_SLOT_SIZE;

	for (size_t slot = 0; slot < slots;) {
		const uint8_t *entry = block.data + names - (slots - slot) * ENTRY_SIZE;
		struct span name = { 0 };

		if (block.data[slot / 8] & 1U << slot % 8 &&
		    !span_slice(block, names + slot * NAME_SLOT_SIZE,
				load_le16(entry + ENTRY_NAME_SIZE), &name))
			return filesystem_unreadable(fs, "a damaged directory");
		if (name.size)
			TRY(filesystem_add_entry(fs, name, load_le32(entry + ENTRY_INODE),
						 entries));
		slot += (size_t)divide_up(name.size ?: 1, NAME_SLOT_SIZE);
	}
	return NULL;
}

static struct error *list(struct filesystem *fs, const struct inode *inode,
			  struct dir_entries *entries)
{
	AUTO(file_free) struct file file = { .fs = fs };

	if (!(inode->stored[INODE_INLINE] & INLINE_ENTRIES))
		return filesystem_list_blocks(fs, inode, read_entries, entries);
	TRY(start_file(&file, inode));
	return read_entries(
		fs, (struct span){ file.inode + file.first + WORD, (file.words - 1) * WORD },
		entries);
}

const struct filesystem_kind filesystem_f2fs = { "f2fs",    f2fs_start, read_inode,
						 open_data, list,       NULL };
