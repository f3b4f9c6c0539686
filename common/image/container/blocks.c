/* A cache of decoded blocks, with the one that was used last in front. */
#include "common/image/container/blocks.h"

#include <pthread.h>
#include <string.h>

#define CACHE_BYTES (48 * MIB)
#define CACHE_BLOCKS 256U

struct cached {
	struct cached *next;
	const struct image *image;
	uint64_t key;
	size_t size;
	uint8_t data[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct cached *front;

static bool copy_cached(const struct image *image, const struct block *block, void *data,
			size_t size)
{
	struct cached **link = &front, *found;

	pthread_mutex_lock(&lock);
	while ((found = *link) && (found->image != image || found->key != block->key))
		link = &found->next;
	if (found) {
		memcpy(data, found->data + block->skip, size);
		*link = found->next;
		found->next = front;
		front = found;
	}
	pthread_mutex_unlock(&lock);
	return found;
}

/* Puts `fresh` in front, and drops the blocks of `closing` and those that no longer fit. */
static void rearrange(struct cached *fresh, const struct image *closing)
{
	uint64_t bytes = 0;
	unsigned count = 0;

	pthread_mutex_lock(&lock);
	if (fresh) {
		fresh->next = front;
		front = fresh;
	}
	for (struct cached **link = &front, *each; (each = *link);) {
		bool fits = !count || (bytes + each->size <= CACHE_BYTES && count < CACHE_BLOCKS);

		if (fits && each->image != closing) {
			bytes += each->size;
			count++;
			link = &each->next;
		} else {
			*link = each->next;
			free(each);
		}
	}
	pthread_mutex_unlock(&lock);
}

/* Decoding reads other images, so it is done without the lock. */
static struct error *read_part(struct image *image, const struct block_ops *ops,
			       const struct block *block, uint8_t *data, size_t size)
{
	if (!block->size)
		memset(data, 0, size);
	if (!block->size || copy_cached(image, block, data, size))
		return NULL;
	if (size == block->size)
		return ops->decode(image, block, data);

	AUTO_FREE struct cached *fresh = TRY_ALLOC(malloc(sizeof(*fresh) + block->size));

	*fresh = (struct cached){ NULL, image, block->key, block->size };
	TRY(ops->decode(image, block, fresh->data));
	memcpy(data, fresh->data + block->skip, size);
	rearrange(TAKE(fresh), NULL);
	return NULL;
}

struct error *blocks_read(struct image *image, const struct block_ops *ops, uint64_t offset,
			  void *data, size_t size)
{
	for (size_t done = 0, step; done < size; done += step) {
		struct block block = { 0 };

		TRY(ops->locate(image, offset + done, &block));
		step = (size_t)MIN(size - done, block.run);
		TRY(read_part(image, ops, &block, (uint8_t *)data + done, step));
	}
	return NULL;
}

void blocks_forget(struct image *image)
{
	rearrange(NULL, image);
}

struct block blocks_even(const struct image *image, uint64_t offset, size_t size)
{
	size_t skip = (size_t)(offset % size);

	size_t whole = (size_t)MIN(size, image->size - (offset - skip));

	return (struct block){ offset / size, whole, skip, whole - skip };
}
