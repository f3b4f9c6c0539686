/* What f2fs's two files share. */
#pragma once

#include "fsmount/files/kind.h"

#define F2FS_BLOCK_SIZE 4096U

struct f2fs {
	uint32_t features;
	uint32_t segment_blocks;
	uint32_t table;                   /* the first block of the node address table */
	struct span table_bitmap;         /* which of each block's two copies is current */
	uint8_t journal[F2FS_BLOCK_SIZE]; /* its newest entries, after their count */
};

/* Reads the superblock and the newest checkpoint. What was synced after that is not replayed. */
MUST_CHECK struct error *f2fs_start(struct filesystem *fs);
/* Where a node's block is in the image. */
MUST_CHECK struct error *f2fs_find_node(struct filesystem *fs, uint64_t number, uint64_t *offset);
