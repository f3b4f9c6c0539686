/* A compressed file: clusters end to end, each of which is decoded apart. */
#pragma once

#include "fsmount/files/kind.h"

enum cluster_method {
	CLUSTER_PLAIN,
	CLUSTER_ROTATED, /* erofs keeps each byte at its own offset within a block */
	CLUSTER_LZ4,
	CLUSTER_MICROLZMA,
	CLUSTER_DEFLATE,
	CLUSTER_ZSTD,
	CLUSTER_LZO,
	CLUSTER_UNKNOWN
};

struct cluster {
	uint64_t start; /* it ends where the next starts */
	struct image_extent stored;
	enum cluster_method method;
	bool padded;     /* with zeros before the data */
	size_t lzo_size; /* of all that it decodes to, which may pass the file's end */
};

struct clusters {
	VEC_FIELDS(struct cluster);
	struct image *below; /* an image that they lie in and own, or NULL */
};

/* The new image takes over the list, which must start at 0 and ascend. */
MUST_CHECK struct error *clusters_open(struct filesystem *fs, struct clusters *clusters,
				       uint64_t size, struct image **image);
void clusters_free(struct clusters *clusters);
