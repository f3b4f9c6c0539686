/*
 * The directories, links and uncompressed files of an ext4 or erofs image, read without mounting
 * it. Whatever else it meets, damage included, is the fault TREE_UNREADABLE. It borrows the image.
 */
#pragma once

#include "common/bytes.h"
#include "common/image/image.h"
#include "common/tree.h"

#define FILESYSTEM_INODE_SIZE 128

struct filesystem {
	struct image *image;
	const struct filesystem_kind *kind;
	uint64_t budget; /* how much may still be read, which bounds the time that loops can take */
	uint64_t root;
	uint32_t block_size;
	uint64_t table;      /* where erofs's inodes or ext4's group descriptors start */
	uint32_t inode_size; /* these three are ext4's */
	uint32_t inodes_per_group;
	uint32_t descriptor_size;
};

/* `type` is as fs_probe gives it. The filesystem needs no closing, and must not move in memory. */
MUST_CHECK struct error *filesystem_open(struct filesystem *fs, struct image *image,
					 const char *type);
struct tree filesystem_tree(struct filesystem *fs);
/* For a view_mount. */
MUST_CHECK struct error *filesystem_mode(const struct tree *tree, const char *path, uint32_t *mode);

/* ---- The rest is for the readers of each kind. */

struct inode {
	uint32_t mode;
	uint64_t size;
	uint64_t offset; /* in the image */
	uint8_t stored[FILESYSTEM_INODE_SIZE];
};

struct dir_entry {
	struct span name;
	uint64_t inode;
};

struct dir_entries {
	VEC_FIELDS(struct dir_entry);
};

struct filesystem_kind {
	const char *type;
	struct error *(*start)(struct filesystem *fs);
	struct error *(*inode)(struct filesystem *fs, uint64_t number, struct inode *inode);
	/* `data` is zeroed, and holds the inode's size. */
	struct error *(*read)(struct filesystem *fs, const struct inode *inode, uint8_t *data);
	struct error *(*entries)(struct filesystem *fs, struct span block,
				 struct dir_entries *entries);
};

extern const struct filesystem_kind filesystem_ext4, filesystem_erofs;

MUST_CHECK struct error *filesystem_spend(struct filesystem *fs, uint64_t size);
MUST_CHECK struct error *filesystem_read(struct filesystem *fs, uint64_t offset, void *data,
					 size_t size);
MUST_CHECK struct error *filesystem_unreadable(const struct filesystem *fs, const char *what);
