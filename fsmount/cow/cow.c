/* Serves each read from the operations that cover it, and from the base between them. */
#include "fsmount/cow/cow.h"

#include "common/bytes.h"
#include "fsmount/cow/cow_index.h"

struct cow_image {
	struct image image;
	struct cow_parts parts;
	struct cow_index index;
};

static size_t size_of(const struct cow_image *cow, const struct cow_operation *operation)
{
	return (size_t)cow->index.block_size << operation->blocks_log2;
}

static uint64_t start_of(const struct cow_image *cow, const struct cow_operation *operation)
{
	return (uint64_t)operation->block * cow->index.block_size;
}

static struct error *read_base(struct image *base, uint64_t offset, uint8_t *data, size_t size)
{
	size_t there = offset < base->size ? (size_t)MIN(size, base->size - offset) : 0;

	memset(data + there, 0, size - there);
	return there ? image_read(base, offset, data, there) : NULL;
}

/* `skip` bytes of the operation's result come before `data`. */
static struct error *read_result(const struct cow_image *cow, const struct cow_operation *operation,
				 size_t skip, uint8_t *data, size_t size)
{
	size_t whole = size_of(cow, operation);

	if (operation->type == COW_ZERO) {
		memset(data, 0, size);
		return NULL;
	}
	if (operation->type == COW_COPY)
		return image_read(cow->parts.source, operation->source * whole + skip, data, size);
	if (operation->type == COW_REPLACE && size == whole)
		return cow_unpack(cow->parts.cow, operation, data, size);

	AUTO_FREE uint8_t *stored = TRY_ALLOC(malloc(whole));

	TRY(cow_unpack(cow->parts.cow, operation, stored, whole));
	if (operation->type == COW_REPLACE) {
		memcpy(data, stored + skip, size);
		return NULL;
	}
	TRY(image_read(cow->parts.source, operation->source + skip, data, size));
	for (size_t i = 0; i < size; i++)
		data[i] ^= stored[skip + i];
	return NULL;
}

/* Reads as far as one operation, or one gap between two, reaches. That shortens *size. */
static struct error *read_run(const struct cow_image *cow, uint64_t offset, uint8_t *data,
			      size_t *size)
{
	const struct cow_index *index = &cow->index;
	size_t rank = cow_index_rank(index, offset / index->block_size);
	const struct cow_operation *before = rank ? &index->items[rank - 1] : NULL;

	if (rank < index->count)
		*size = (size_t)MIN(*size, start_of(cow, &index->items[rank]) - offset);
	if (!before || offset - start_of(cow, before) >= size_of(cow, before))
		return read_base(cow->parts.base, offset, data, *size);

	size_t skip = (size_t)(offset - start_of(cow, before));

	*size = MIN(*size, size_of(cow, before) - skip);
	TRY_IN(read_result(cow, before, skip, data, *size), "%s: block %u", cow->parts.cow->name,
	       before->block);
	return NULL;
}

static struct error *read_cow(struct image *image, uint64_t offset, void *data, size_t size)
{
	for (size_t done = 0, run; done < size; done += run) {
		run = size - done;
		TRY(read_run(CONTAINER_OF(image, struct cow_image, image), offset + done,
			     (uint8_t *)data + done, &run));
	}
	return NULL;
}

static void release(struct image *image)
{
	vec_free(&CONTAINER_OF(image, struct cow_image, image)->index);
}

static struct error *check_extent(const struct cow_image *cow)
{
	uint64_t end = 0;

	vec_each(operation, &cow->index) {
		if (start_of(cow, operation) < end)
			return cow_damaged("two operations make block %u", operation->block);
		end = start_of(cow, operation) + size_of(cow, operation);
	}
	if (end <= round_up(cow->image.size, cow->index.block_size))
		return NULL;

	struct error *error =
		error_fault("cow-too-large", "it has blocks past the partition's end");

	error_wanted(error, "at most %llu bytes", (unsigned long long)cow->image.size);
	error_found(error, "%llu bytes", (unsigned long long)end);
	return error;
}

struct error *cow_open(const char *name, const struct cow_parts *parts, uint64_t size,
		       struct image **image)
{
	static const struct image_ops ops = { .read = read_cow, .release = release };
	struct cow_image *cow = TRY_ALLOC(image_alloc(sizeof(*cow), &ops, name, size));
	AUTO(image_close) struct image *made = &cow->image;

	cow->parts = *parts;
	TRY_IN((cow_is_kernels(parts->cow) ? cow_index_read_kernel : cow_index_read)(&cow->index,
										     parts->cow)
		       ?: check_extent(cow),
	       "%s", parts->cow->name);
	*image = TAKE(made);
	return NULL;
}
