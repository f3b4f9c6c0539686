/* What erofs's two files share. */
#pragma once

#include "fsmount/files/kind.h"

struct erofs {
	uint64_t inodes; /* where they start */
	uint32_t features;
	uint64_t packed_inode; /* which holds the ends of other files */
	bool opening_packed;
};

/* `map` is where the inode and its attributes end. */
MUST_CHECK struct error *erofs_open_compressed(struct filesystem *fs, const struct inode *inode,
					       uint64_t map, bool compact, struct image **image);
