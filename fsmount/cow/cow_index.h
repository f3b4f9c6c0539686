/* What a COW says of each block, ready to be looked up. Private to this directory. */
#pragma once

#include "fsmount/update/cow_header.h"

enum cow_compression {
	COW_RAW,
	COW_ZLIB,
	COW_BROTLI,
	COW_LZ4,
	COW_ZSTD
};

/* Only copies, xors, replacements and zeros, by block, and none that the base already holds. */
struct cow_index {
	VEC_FIELDS(struct cow_operation);
	uint32_t block_size;
};

/* Each fills a zeroed index, to be freed with vec_free. */
MUST_CHECK struct error *cow_index_read(struct cow_index *index, struct image *cow);
MUST_CHECK struct error *cow_index_read_kernel(struct cow_index *index, struct image *cow);
bool cow_is_kernels(struct image *cow);

/* Refuses an operation past the limit. */
MUST_CHECK struct error *cow_index_add(struct cow_index *index, struct cow_operation operation);
/* Of two operations for one block, the first that was added stays. */
void cow_index_sort(struct cow_index *index);
/* The number of operations that start at or before the block. */
size_t cow_index_rank(const struct cow_index *index, uint64_t block);

/* Fills `out`, which is exactly as large as the operation's blocks, with its data. */
MUST_CHECK struct error *cow_unpack(struct image *cow, const struct cow_operation *operation,
				    uint8_t *out, size_t size);
