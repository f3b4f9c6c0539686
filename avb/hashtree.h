/* Computes what descriptors hold: a dm-verity hash tree, or one digest of a whole image. */
#pragma once

#include "avb/descriptor.h"
#include "avb/hash.h"
#include "common/image.h"

/* Takes the pieces of a tree, or of FEC, in no fixed order. Offsets are from its start. */
struct avb_sink {
	struct error *(*write)(void *context, uint64_t offset, const void *data, size_t size);
	void *context;
};

/* The tree's size for the descriptor's image size and block sizes, which must be valid. */
uint64_t avb_hashtree_size(const struct avb_descriptor *hashtree, const struct avb_hash *hash);
/* Uses every processor, and a few MiB however large the image. `root` gets hash->size bytes. */
MUST_CHECK struct error *avb_hashtree_build(const struct avb_descriptor *hashtree,
					    const struct avb_hash *hash, struct image *image,
					    const struct avb_sink *sink, uint8_t *root);

/* The digest of a hash descriptor's salt and then the image's first `image_size` bytes. */
MUST_CHECK struct error *avb_hash_image(const struct avb_descriptor *descriptor,
					const struct avb_hash *hash, struct image *image,
					uint8_t *digest);
