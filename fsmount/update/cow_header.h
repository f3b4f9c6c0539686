/*
 * The header and the operations of snapuserd's COW format, versions 1 to 3. The first stage needs
 * only this much, to size a snapshot that has no partition of its own; fsmount/cow/ reads the data.
 */
#pragma once

#include "common/image/image.h"

#define COW_MAGIC UINT64_C(0x436f77634f572121)
#define COW_DAMAGED "cow-damaged"
/* One for each 4 KiB of a 32 GiB partition. */
#define COW_MAX_OPERATIONS (UINT64_C(1) << 23)

#define cow_damaged(...) error_fault(COW_DAMAGED, __VA_ARGS__)

enum cow_type {
	COW_COPY = 1,
	COW_REPLACE,
	COW_ZERO,
	COW_LABEL,
	COW_CLUSTER,
	COW_XOR,
	COW_SEQUENCE,
	COW_FOOTER = 255
};

struct cow_header {
	uint16_t version;
	uint16_t size;
	uint32_t block_size;
	uint32_t cluster_operations;
	uint64_t merged; /* operations, in the order of merging */
	uint32_t scratch_size;
	/* The rest is for version 3. */
	uint64_t sequence_count;
	uint32_t resume_point_room;
	uint64_t operation_count;
	uint64_t operation_room;
	uint32_t compression;
};

struct cow_operation {
	uint64_t source; /* a block for a copy, a byte for an xor */
	uint64_t data;   /* the offset in the COW of `length` bytes */
	uint32_t block;
	uint32_t length;
	uint32_t number; /* free for the visitor */
	uint8_t type;
	uint8_t compression;
	uint8_t blocks_log2;
};

typedef struct error *cow_visitor(void *context, const struct cow_operation *operation);

MUST_CHECK struct error *cow_read_header(struct image *cow, struct cow_header *header);
/* For versions 1 and 2: visits each operation in the file's order, up to the footer. */
MUST_CHECK struct error *cow_walk_v2(struct image *cow, const struct cow_header *header,
				     cow_visitor *visit, void *context);
/* The size of a snapshot without a slot switch, whose COW has an operation for every block. */
MUST_CHECK struct error *cow_implied_size(struct image *cow, uint64_t *size);
