/* Computes what descriptors hold: a dm-verity hash tree, or one digest of a whole image. */
#pragma once

#include "avb/descriptor.h"
#include "avb/hash.h"
#include "common/image/image.h"

/* Takes the pieces of a tree, or of FEC, in no fixed order. Offsets are from its start. */
struct avb_sink {
	struct error *(*write)(void *context, uint64_t offset, const void *data, size_t size);
	void *context;
};

/* The smallest block holds eight of the largest digests, and 8^22 is past any count of blocks. */
#define AVB_MAX_LEVELS 22

/* Level 0 holds the digests of the data. On disk the top level comes first. */
struct avb_tree_shape {
	size_t stride; /* a digest with its padding */
	size_t levels;
	uint64_t offsets[AVB_MAX_LEVELS];
	uint64_t size;
};

struct avb_tree_shape avb_hashtree_shape(const struct avb_descriptor *tree,
					 const struct avb_hash *hash);
/* The tree's size for the descriptor's image size and block sizes, which must be valid. */
uint64_t avb_hashtree_size(const struct avb_descriptor *hashtree, const struct avb_hash *hash);
/* Uses every CPU, and a few MiB however large the image. `root` gets hash->size bytes. */
MUST_CHECK struct error *avb_hashtree_build(const struct avb_descriptor *hashtree,
					    const struct avb_hash *hash, struct image *image,
					    const struct avb_sink *sink, uint8_t *root);

/* The digest of a hash descriptor's salt and then the image's first `image_size` bytes. */
MUST_CHECK struct error *avb_hash_image(const struct avb_descriptor *descriptor,
					const struct avb_hash *hash, struct image *image,
					uint8_t *digest);
