/* update_engine's payload.bin, version 2: the partitions of a full update, as images. */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/image/offline/output.h"

#define PAYLOAD_MAGIC "CrAU"

/* Of dynamic partitions. */
struct payload_group {
	const char *name;
	uint64_t max_size;
	struct strvec partitions;
};

struct payload_partition {
	const char *name;
	uint64_t size;
	struct span hash;
	struct span record; /* in the manifest */
};

/* A zeroed one is empty. It borrows the image, and owns the rest. */
struct payload {
	struct image *image;
	struct arena arena;
	uint64_t data_offset;
	uint64_t block_size;
	VEC(struct payload_partition) partitions;
	VEC(struct payload_group) groups;
	bool virtual_ab;
};

/* Reads the manifest alone. An incremental update is the fault "payload-delta". */
MUST_CHECK struct error *payload_read(struct payload *payload, struct image *image);
void payload_free(struct payload *payload);

/*
 * Each read verifies the hashes of the operations that it needs, and the image's `check` that of
 * the partition. The image borrows the payload, and the caller closes it.
 */
MUST_CHECK struct error *payload_open(const struct payload *payload,
				      const struct payload_partition *partition, const char *name,
				      struct image **image);
bool payload_is_partition(const struct image *image);
/* Writes such an image to the empty `out`, on all CPUs, and verifies every hash. */
MUST_CHECK struct error *payload_copy(struct image *image, struct output *out);

/* ---- The rest is for payload_partition.c. */

enum payload_type {
	PAYLOAD_REPLACE = 0,
	PAYLOAD_REPLACE_BZ = 1,
	PAYLOAD_ZERO = 6,
	PAYLOAD_DISCARD = 7,
	PAYLOAD_REPLACE_XZ = 8,
	PAYLOAD_ZSTD = 14
};

struct payload_operation {
	uint64_t type;
	uint64_t data_offset, data_size;
	struct span hash;
	size_t size; /* of its result; 0 for zeros */
};

/* A run of the partition: part of an operation's result. */
struct payload_run {
	uint64_t start, size;
	size_t operation;
	size_t skip;
};

/* What is in no run is zeros. The caller frees both lists. */
struct payload_plan {
	VEC(struct payload_operation) operations;
	VEC(struct payload_run) runs; /* in order */
};

MUST_CHECK struct error *payload_plan(const struct payload *payload,
				      const struct payload_partition *partition,
				      struct payload_plan *plan);
