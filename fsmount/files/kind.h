/* What the reader of each kind of filesystem supplies, and what they share. */
#pragma once

#include "common/bytes.h"
#include "common/image/offline/placed.h"
#include "fsmount/files/filesystem.h"

#define INODE_STORED_SIZE 128
#define FILE_MAX_SIZE GIB

struct inode {
	uint32_t mode;
	uint64_t size;
	uint64_t offset; /* in the image */
	uint8_t stored[INODE_STORED_SIZE];
};

struct dir_entry {
	const char *name;
	uint64_t inode;
};

struct dir_entries {
	VEC_FIELDS(struct dir_entry);
};

struct filesystem_kind {
	const char *type;
	struct error *(*start)(struct filesystem *fs);
	struct error *(*inode)(struct filesystem *fs, uint64_t number, struct inode *inode);
	/* The contents of an inode that has from 1 to FILE_MAX_SIZE bytes. */
	struct error *(*open)(struct filesystem *fs, const struct inode *inode,
			      struct image **image);
	struct error *(*list)(struct filesystem *fs, const struct inode *inode,
			      struct dir_entries *entries);
	void (*release)(struct filesystem *fs); /* may be NULL */
};

extern const struct filesystem_kind filesystem_ext4, filesystem_erofs, filesystem_f2fs,
	filesystem_squashfs;

MUST_CHECK struct error *filesystem_spend(struct filesystem *fs, uint64_t size);
MUST_CHECK struct error *filesystem_read(struct filesystem *fs, uint64_t offset, void *data,
					 size_t size);
MUST_CHECK struct error *filesystem_unreadable(const struct filesystem *fs, const char *what);
/* Appends an inode's contents. */
MUST_CHECK struct error *filesystem_load(struct filesystem *fs, const struct inode *inode,
					 struct buf *out);

typedef struct error *dir_block_reader(struct filesystem *fs, struct span block,
				       struct dir_entries *entries);

/* For a directory whose contents are blocks of entries. */
MUST_CHECK struct error *filesystem_list_blocks(struct filesystem *fs, const struct inode *inode,
						dir_block_reader *read,
						struct dir_entries *entries);
MUST_CHECK struct error *filesystem_add_entry(struct filesystem *fs, struct span name,
					      uint64_t inode, struct dir_entries *entries);
/* Adds `size` bytes from `offset` of the image at `start` of a file, joining runs that touch. */
MUST_CHECK struct error *filesystem_add_run(struct filesystem *fs, struct placed_runs *runs,
					    uint64_t start, uint64_t offset, uint64_t size);
