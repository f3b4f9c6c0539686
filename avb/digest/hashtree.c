/*
 * Builds a hash tree as a stream. Threads hash a batch of data blocks; the digests then climb the
 * tree, each level holding back only the block that it has not filled yet.
 */
#include "avb/digest/hashtree.h"

#include "common/cli/progress.h"
#include "common/work/parallel.h"

/* A piece stays in the CPU's cache between being read and being hashed. */
#define PIECE_SIZE ((size_t)(256 * KIB))
#define BATCH_PIECES 256U

struct builder {
	const struct avb_descriptor *tree;
	const struct avb_hash *hash;
	struct image *image;
	const struct avb_sink *sink;
	struct avb_tree_shape shape; /* its offsets advance as blocks are written */
	union avb_hash_state salted;
	/* Digests that are not written yet. After the last level comes the root. */
	struct buf pending[AVB_MAX_LEVELS + 1];
	uint64_t batch_offset;
	uint8_t *batch_digests;
};

struct avb_tree_shape avb_hashtree_shape(const struct avb_descriptor *tree,
					 const struct avb_hash *hash)
{
	struct avb_tree_shape shape = { .stride = 1 };
	uint64_t sizes[AVB_MAX_LEVELS];

	while (shape.stride < hash->size)
		shape.stride *= 2;
	for (uint64_t blocks = divide_up(tree->image_size, tree->data_block_size); blocks > 1;) {
		blocks = divide_up(blocks, tree->hash_block_size / shape.stride);
		sizes[shape.levels++] = blocks * tree->hash_block_size;
	}
	for (size_t level = shape.levels; level--;) {
		shape.offsets[level] = shape.size;
		shape.size += sizes[level];
	}
	return shape;
}

uint64_t avb_hashtree_size(const struct avb_descriptor *hashtree, const struct avb_hash *hash)
{
	return avb_hashtree_shape(hashtree, hash).size;
}

static void hash_blocks(const struct builder *builder, struct span data, size_t block_size,
			uint8_t *digests)
{
	const struct avb_hash *hash = builder->hash;

	for (size_t at = 0; at < data.size;) {
		const uint8_t *block = data.data + at;
		union avb_hash_state states[] = { builder->salted, builder->salted };
		size_t count = hash->add_pair && data.size - at > block_size ? 2 : 1;

		if (count == 2)
			hash->add_pair(states, block, block + block_size, block_size);
		else
			hash->add(states, block, block_size);
		for (size_t i = 0; i < count; i++, digests += builder->shape.stride)
			hash->finish(&states[i], digests);
		at += count * block_size;
	}
}

static struct error *hash_piece(const void *context, uint64_t index, uint8_t *memory)
{
	const struct builder *builder = context;
	size_t block_size = builder->tree->data_block_size;
	size_t within = (size_t)index * PIECE_SIZE;
	uint64_t offset = builder->batch_offset + within;
	size_t size = (size_t)MIN(PIECE_SIZE, builder->tree->image_size - offset);

	TRY(image_read(builder->image, offset, memory, size));
	hash_blocks(builder, (struct span){ memory, size }, block_size,
		    builder->batch_digests + within / block_size * builder->shape.stride);
	return NULL;
}

/* Writes a level's whole blocks and passes their digests up. */
static struct error *flush_level(struct builder *builder, size_t level)
{
	struct buf *pending = &builder->pending[level];
	size_t block_size = builder->tree->hash_block_size;
	size_t blocks = pending->size / block_size;
	struct span whole = { pending->data, blocks * block_size };

	if (!blocks)
		return NULL;

	uint8_t *digests = TRY_ALLOC(buf_extend(pending + 1, blocks * builder->shape.stride));

	TRY(builder->sink->write(builder->sink->context, builder->shape.offsets[level], whole.data,
				 whole.size));
	builder->shape.offsets[level] += whole.size;
	hash_blocks(builder, whole, block_size, digests);
	memmove(pending->data, pending->data + whole.size, pending->size - whole.size);
	buf_truncate(pending, pending->size - whole.size);
	return NULL;
}

static struct error *hash_batch(struct builder *builder, size_t size)
{
	const struct avb_descriptor *tree = builder->tree;
	const struct parallel_work work = { hash_piece, builder, PIECE_SIZE };
	bool last = builder->batch_offset + size == tree->image_size;

	builder->batch_digests = TRY_ALLOC(
		buf_extend(builder->pending, size / tree->data_block_size * builder->shape.stride));
	TRY(parallel_run(&work, 0, (size_t)divide_up(size, PIECE_SIZE)));
	for (size_t level = 0; level < builder->shape.levels; level++) {
		if (last)
			buf_pad(&builder->pending[level], tree->hash_block_size);
		TRY(buf_check(&builder->pending[level]));
		TRY(flush_level(builder, level));
	}
	return NULL;
}

static void builder_free(struct builder *builder)
{
	for (size_t level = 0; level < ARRAY_SIZE(builder->pending); level++)
		buf_free(&builder->pending[level]);
}

struct error *avb_hashtree_build(const struct avb_descriptor *hashtree, const struct avb_hash *hash,
				 struct image *image, const struct avb_sink *sink, uint8_t *root)
{
	AUTO(builder_free)
	struct builder builder = { hashtree, hash, image, sink,
				   .shape = avb_hashtree_shape(hashtree, hash) };
	AUTO(progress_end)
	struct progress progress = progress_start("Hash tree", hashtree->image_size);

	TRY(image_check_range(image, 0, hashtree->image_size));
	hash->start(&builder.salted);
	hash->add(&builder.salted, hashtree->salt.data, hashtree->salt.size);
	do {
		size_t size = (size_t)MIN(BATCH_PIECES * PIECE_SIZE,
					  hashtree->image_size - builder.batch_offset);

		TRY(hash_batch(&builder, size));
		builder.batch_offset += size;
		progress_update(&progress, builder.batch_offset);
	} while (builder.batch_offset < hashtree->image_size);
	memcpy(root, builder.pending[builder.shape.levels].data, hash->size);
	return NULL;
}

struct error *avb_hash_image(const struct avb_descriptor *descriptor, const struct avb_hash *hash,
			     struct image *image, uint8_t *digest)
{
	AUTO(progress_end)
	struct progress progress = progress_start("Hash", descriptor->image_size);
	AUTO_FREE uint8_t *piece = TRY_ALLOC(malloc(PIECE_SIZE));
	union avb_hash_state state;

	TRY(image_check_range(image, 0, descriptor->image_size));
	hash->start(&state);
	hash->add(&state, descriptor->salt.data, descriptor->salt.size);
	for (uint64_t offset = 0; offset < descriptor->image_size; offset += PIECE_SIZE) {
		size_t size = (size_t)MIN(PIECE_SIZE, descriptor->image_size - offset);

		TRY(image_read(image, offset, piece, size));
		hash->add(&state, piece, size);
		progress_update(&progress, offset + size);
	}
	hash->finish(&state, digest);
	return NULL;
}
