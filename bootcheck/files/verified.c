/* Follows a hash tree from its root digest down to each block that is read. */
#include "bootcheck/files/verified.h"

#include <inttypes.h>

#include "avb/digest/contents.h"
#include "avb/digest/hash_find.h"
#include "avb/digest/hashtree.h"
#include "avb/verity_table.h"

struct verified {
	struct image image;
	const struct avb_descriptor *tree;
	struct image *partition;
	const struct avb_hash *hash;
	struct avb_tree_shape shape;
};

static struct error *corrupt(const struct verified *self, uint64_t offset)
{
	struct error *error = error_fault("avb-block-corrupt",
					  "%s: the block at byte %" PRIu64 " fails dm-verity",
					  self->partition->name, offset);

	error_fix(error, "flash the image that was signed, and do not edit it afterwards");
	return error;
}

/* Fills `block`, which must have the digest `wanted`. */
static struct error *load(const struct verified *self, uint64_t offset, uint8_t *block, size_t size,
			  const uint8_t *wanted)
{
	uint8_t digest[AVB_HASH_MAX_SIZE];

	TRY(image_read(self->partition, offset, block, size));
	avb_hash_two(self->hash, self->tree->salt, (struct span){ block, size }, digest);
	if (wanted == self->tree->digest.data)
		return avb_contents_compare(self->tree, self->partition,
					    (struct span){ digest, self->hash->size });
	if (!memcmp(digest, wanted, self->hash->size))
		return NULL;
	/* With ignore_zero_blocks, the kernel does not read a block that should be zeros. */
	memset(block, 0, size);
	avb_hash_two(self->hash, self->tree->salt, (struct span){ block, size }, digest);
	return memcmp(digest, wanted, self->hash->size) != 0 ? corrupt(self, offset) : NULL;
}

static struct error *load_data(const struct verified *self, uint64_t index, uint8_t *block)
{
	const struct avb_descriptor *tree = self->tree;
	const struct avb_tree_shape *shape = &self->shape;
	uint64_t per_block = tree->hash_block_size / shape->stride;
	uint64_t indexes[AVB_MAX_LEVELS + 1] = { index };
	uint8_t slot[AVB_HASH_MAX_SIZE];
	const uint8_t *wanted = tree->digest.data;

	for (size_t level = 0; level < shape->levels; level++)
		indexes[level + 1] = indexes[level] / per_block;
	for (size_t level = shape->levels; level--;) {
		uint64_t offset =
			shape->offsets[level] + indexes[level + 1] * tree->hash_block_size;

		TRY(load(self, tree->tree_offset + offset, block, tree->hash_block_size, wanted));
		wanted = memcpy(slot, block + indexes[level] % per_block * shape->stride,
				self->hash->size);
	}
	return load(self, index * tree->data_block_size, block, tree->data_block_size, wanted);
}

static struct error *read_verified(struct image *image, uint64_t offset, void *data, size_t size)
{
	const struct verified *self = CONTAINER_OF(image, struct verified, image);
	uint32_t block_size = self->tree->data_block_size;
	AUTO_FREE uint8_t *block = TRY_ALLOC(malloc(MAX(block_size, self->tree->hash_block_size)));

	for (size_t done = 0; done < size;) {
		size_t skip = (size_t)((offset + done) % block_size);
		size_t step = MIN(block_size - skip, size - done);

		TRY(load_data(self, (offset + done) / block_size, block));
		memcpy((uint8_t *)data + done, block + skip, step);
		done += step;
	}
	return NULL;
}

struct error *verified_open(const struct avb_descriptor *hashtree, struct image *partition,
			    struct image **image)
{
	static const struct image_ops ops = { .read = read_verified };
	const struct avb_hash *hash;
	uint8_t first;

	TRY(avb_hashtree_check(hashtree, partition->size));
	/* Nothing here can judge an old tree, or one whose root digest only the device has. */
	if (hashtree->verity_version != AVB_VERITY_VERSION || !hashtree->digest.size)
		return image_slice(partition->name, partition, 0, hashtree->image_size, image);
	TRY_IN(avb_hash_find(hashtree->hash_name, &hash), "descriptor of %s", hashtree->name);

	struct verified *self =
		TRY_ALLOC(image_alloc(sizeof(*self), &ops, partition->name, hashtree->image_size));
	AUTO(image_close) struct image *opened = &self->image;

	self->tree = hashtree;
	self->partition = partition;
	self->hash = hash;
	self->shape = avb_hashtree_shape(hashtree, hash);
	TRY(image_read(opened, 0, &first, sizeof(first)));
	*image = TAKE(opened);
	return NULL;
}
