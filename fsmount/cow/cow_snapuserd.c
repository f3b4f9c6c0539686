/* Indexes a COW in snapuserd's format, leaving out what its merge has already written. */
#include "common/bytes.h"
#include "fsmount/cow/cow_index.h"

enum {
	V3_BLOCK = 4,
	V3_SOURCE = 8,
	V3_SIZE = 16,
	V3_AT_ONCE = 1024,
	RESUME_POINT_SIZE = 16,
	SAVED_PAIR_SIZE = 16,
	SCRATCH_IS_WHOLE = 2
};

#define V3_SOURCE_MASK ((UINT64_C(1) << 48) - 1)
#define V3_BLOCKS_SHIFT 57
#define V3_TYPE_SHIFT 60

/* Values of an operation's `number`, once the index is sorted. */
enum progress {
	UNORDERED,
	ORDERED,
	MERGED
};

struct reading {
	struct image *cow;
	struct cow_header header;
	struct cow_index *index;
	VEC(uint32_t) order; /* the blocks that are merged first, in that order */
	bool has_sequence;
};

static void reading_free(struct reading *reading)
{
	vec_free(&reading->order);
}

static struct error *read_sequence(struct reading *reading, uint64_t offset, uint64_t count)
{
	AUTO(buf_free) struct buf raw = { 0 };

	if (!range_fits(reading->order.count, count, COW_MAX_OPERATIONS))
		return cow_damaged("its merge sequence is longer than any COW");
	TRY(image_load(reading->cow, offset, count * sizeof(uint32_t), &raw));
	for (size_t i = 0; i < count; i++)
		TRY(vec_push(&reading->order, load_le32(raw.data + i * sizeof(uint32_t))));
	reading->has_sequence |= count != 0;
	return NULL;
}

/* Data that would not shrink is stored as it is, except by version 2's zlib and brotli. */
static struct error *settle_compression(const struct reading *reading,
					struct cow_operation *operation)
{
	uint64_t size = (uint64_t)reading->header.block_size << operation->blocks_log2;

	if (operation->compression > COW_ZSTD)
		return error_fault("cow-version", "its compression %u is unknown",
				   operation->compression);
	if (operation->length == size &&
	    (reading->header.version == 3 || operation->compression >= COW_LZ4))
		operation->compression = COW_RAW;
	if (operation->compression == COW_RAW ? operation->length != size
					      : operation->length > 2 * size)
		return cow_damaged("block %u has %u bytes of data for %llu", operation->block,
				   operation->length, (unsigned long long)size);
	return image_check_range(reading->cow, operation->data, operation->length);
}

static struct error *take(void *context, const struct cow_operation *found)
{
	struct reading *reading = context;
	struct cow_operation operation = *found;
	bool reads_source = operation.type == COW_COPY || operation.type == COW_XOR;

	if (operation.type == COW_SEQUENCE)
		return read_sequence(reading, operation.data, operation.length / sizeof(uint32_t));
	if (operation.type == COW_LABEL || operation.type == COW_CLUSTER)
		return NULL;
	if (operation.source > V3_SOURCE_MASK)
		return cow_damaged("the source of block %u is past any partition", operation.block);
	if (operation.type == COW_REPLACE || operation.type == COW_XOR)
		TRY(settle_compression(reading, &operation));
	TRY(cow_index_add(reading->index, operation));
	if (!reading->has_sequence && (reads_source || reading->header.version == 3))
		TRY(vec_push(&reading->order, operation.block));
	return NULL;
}

/* `*data` is where the next operation's data lies: an xor has no field for that. */
static struct error *take_v3(struct reading *reading, const uint8_t *raw, uint64_t *data)
{
	uint64_t packed = load_le64(raw + V3_SOURCE);
	struct cow_operation operation = {
		.type = (uint8_t)(packed >> V3_TYPE_SHIFT),
		.compression = (uint8_t)MIN(reading->header.compression, UINT8_MAX),
		.length = load_le32(raw),
		.block = load_le32(raw + V3_BLOCK),
		.source = packed & V3_SOURCE_MASK,
		.data = *data,
	};

	*data += operation.length;
	if (operation.type == COW_REPLACE)
		operation.blocks_log2 = (packed >> V3_BLOCKS_SHIFT) & 7;
	if (operation.type == COW_REPLACE && operation.source != operation.data)
		return cow_damaged("the data of block %u is out of place", operation.block);
	if (!operation.type || (operation.type > COW_ZERO && operation.type != COW_XOR))
		return cow_damaged("block %u has the unknown operation %u", operation.block,
				   operation.type);
	return take(reading, &operation);
}

static struct error *walk_v3(struct reading *reading)
{
	const struct cow_header *header = &reading->header;
	uint64_t at = (uint64_t)header->size + header->scratch_size;
	uint8_t raw[V3_AT_ONCE * V3_SIZE];

	TRY(read_sequence(reading, at, header->sequence_count));
	at += header->sequence_count * sizeof(uint32_t) +
	      (uint64_t)header->resume_point_room * RESUME_POINT_SIZE;

	uint64_t data = at + header->operation_room * V3_SIZE;

	for (uint64_t done = 0; done < header->operation_count; done += V3_AT_ONCE) {
		size_t count = (size_t)MIN(header->operation_count - done, V3_AT_ONCE);

		TRY(image_read(reading->cow, at + done * V3_SIZE, raw, count * V3_SIZE));
		for (size_t i = 0; i < count; i++)
			TRY(take_v3(reading, raw + i * V3_SIZE, &data));
	}
	return NULL;
}

static struct cow_operation *find(const struct cow_index *index, uint64_t block)
{
	size_t rank = cow_index_rank(index, block);

	return rank && index->items[rank - 1].block == block ? &index->items[rank - 1] : NULL;
}

/* The ordered blocks are merged first, and then the rest by block. */
static struct error *mark_merged(struct reading *reading)
{
	uint64_t left = reading->header.merged;

	vec_each(operation, reading->index)
		operation->number = UNORDERED;
	vec_each(block, &reading->order) {
		struct cow_operation *operation = find(reading->index, *block);

		if (!operation)
			return cow_damaged(
				"its merge sequence names block %u, which has no operation",
				*block);
		operation->number = MAX(operation->number, left ? MERGED : ORDERED);
		left -= left != 0;
	}
	vec_each(operation, reading->index) {
		if (left && operation->number == UNORDERED) {
			operation->number = MERGED;
			left--;
		}
	}
	return NULL;
}

/*
 * The source and the base are one storage, so the merge saves the results of each batch of copies
 * in the scratch space before it writes them. Their sources may since have been overwritten.
 */
static struct error *use_scratch(struct reading *reading)
{
	const struct cow_header *header = &reading->header;
	uint64_t end = (uint64_t)header->size + header->scratch_size;
	uint8_t state = 0, pair[SAVED_PAIR_SIZE];

	if (header->scratch_size)
		TRY(image_read(reading->cow, header->size, &state, 1));
	for (uint64_t i = 0;
	     state == SCRATCH_IS_WHOLE && i < header->scratch_size / header->block_size; i++) {
		TRY(image_read(reading->cow, header->size + 1 + i * sizeof(pair), pair,
			       sizeof(pair)));
		if (bytes_all_zero(pair, sizeof(pair)))
			break;

		struct cow_operation *operation = find(reading->index, load_le64(pair));
		uint64_t offset = load_le64(pair + sizeof(uint64_t));

		if (!operation || !range_fits(offset, header->block_size, end))
			return cow_damaged(
				"its scratch space holds a block that no operation makes");
		if (operation->type == COW_COPY || operation->type == COW_XOR)
			*operation = (struct cow_operation){ .type = COW_REPLACE,
							     .block = operation->block,
							     .data = offset,
							     .length = header->block_size,
							     .number = operation->number };
	}
	return NULL;
}

/*
 * The other kinds give the same bytes again, so they stay: Android 12 merges them in another order
 * than later releases, and the file does not say which.
 */
static void drop_merged_copies(struct cow_index *index)
{
	size_t kept = 0;

	vec_each(operation, index)
		if (operation->number != MERGED ||
		    (operation->type != COW_COPY && operation->type != COW_XOR))
			index->items[kept++] = *operation;
	index->count = kept;
}

static struct error *finish(struct reading *reading)
{
	cow_index_sort(reading->index);
	TRY(mark_merged(reading));
	TRY(use_scratch(reading));
	drop_merged_copies(reading->index);
	return NULL;
}

struct error *cow_index_read(struct cow_index *index, struct image *cow)
{
	AUTO(reading_free) struct reading reading = { .cow = cow, .index = index };

	TRY(cow_read_header(cow, &reading.header));
	index->block_size = reading.header.block_size;
	if (reading.header.version == 3)
		TRY(walk_v3(&reading));
	else
		TRY(cow_walk_v2(cow, &reading.header, take, &reading));
	return finish(&reading);
}
