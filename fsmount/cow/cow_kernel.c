/* Indexes the persistent exception store of the kernel's dm-snapshot. */
#include "common/bytes.h"
#include "fsmount/cow/cow_index.h"

#define MAGIC "SnAp"
#define SECTOR_SIZE 512U
#define MAX_CHUNK_SECTORS 1024

enum {
	HEADER_VALID = 4,
	HEADER_VERSION = 8,
	HEADER_CHUNK_SECTORS = 12,
	HEADER_SIZE = 16,
	EXCEPTION_SIZE = 16
};

bool cow_is_kernels(struct image *cow)
{
	char magic[sizeof(MAGIC) - 1];
	AUTO(error_release) struct error *error = image_read(cow, 0, magic, sizeof(magic));

	return !error && !memcmp(magic, MAGIC, sizeof(magic));
}

/* An exception pairs a chunk of the partition with one of the COW. A merge clears the last ones. */
static struct error *read_area(struct cow_index *index, struct image *cow, const uint8_t *area,
			       bool *last)
{
	for (size_t at = 0; at < index->block_size; at += EXCEPTION_SIZE) {
		uint64_t block = load_le64(area + at),
			 chunk = load_le64(area + at + sizeof(uint64_t));

		*last = !chunk;
		if (*last)
			break;
		if (block > UINT32_MAX || chunk >= cow->size / index->block_size)
			return cow_damaged("chunk %llu lies outside the COW or any partition",
					   (unsigned long long)block);
		TRY(cow_index_add(index, (struct cow_operation){ .type = COW_REPLACE,
								 .block = (uint32_t)block,
								 .data = chunk * index->block_size,
								 .length = index->block_size }));
	}
	return NULL;
}

struct error *cow_index_read_kernel(struct cow_index *index, struct image *cow)
{
	uint8_t header[HEADER_SIZE];
	bool last = false;

	TRY(image_read(cow, 0, header, sizeof(header)));

	uint32_t sectors = load_le32(header + HEADER_CHUNK_SECTORS);

	if (load_le32(header + HEADER_VERSION) != 1)
		return error_fault("cow-version", "dm-snapshot's version %u is not 1",
				   load_le32(header + HEADER_VERSION));
	if (!load_le32(header + HEADER_VALID))
		return cow_damaged("the kernel has marked the snapshot as invalid");
	if (!is_power_of_two(sectors) || sectors > MAX_CHUNK_SECTORS)
		return cow_damaged("its chunks have %u sectors", sectors);
	index->block_size = sectors * SECTOR_SIZE;

	AUTO_FREE uint8_t *area = TRY_ALLOC(malloc(index->block_size));
	uint64_t stride = (uint64_t)(index->block_size / EXCEPTION_SIZE + 1) * index->block_size;

	/* After the header's chunk, each chunk of exceptions is followed by their data. */
	for (uint64_t at = index->block_size; !last; at += stride) {
		TRY(image_read(cow, at, area, index->block_size));
		TRY(read_area(index, cow, area, &last));
	}
	cow_index_sort(index);
	return NULL;
}
