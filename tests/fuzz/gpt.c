/* The input as a GPT disk, as it is and with its primary checksums made right. */
#include "common/image/gpt.h"

#include <zlib.h>

#include "common/bytes.h"

enum {
	HEADER_AT = 512,
	HEADER_SIZE = 92,
	HEADER_CRC_AT = HEADER_AT + 16,
	ENTRY_COUNT_AT = HEADER_AT + 80,
	ENTRY_SIZE_AT = HEADER_AT + 84,
	TABLE_CRC_AT = HEADER_AT + 88,
	TABLE_AT = 1024
};

static void seal(uint8_t *disk, size_t size)
{
	uint32_t table = load_le32(disk + ENTRY_COUNT_AT) * load_le32(disk + ENTRY_SIZE_AT);

	if (range_fits(TABLE_AT, table, size))
		store_le32(disk + TABLE_CRC_AT, (uint32_t)crc32(0, disk + TABLE_AT, table));
	store_le32(disk + HEADER_CRC_AT, 0);
	store_le32(disk + HEADER_CRC_AT, (uint32_t)crc32(0, disk + HEADER_AT, HEADER_SIZE));
}

static struct error *open_partitions(const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *disk = NULL;
	AUTO(gpt_free) struct gpt gpt = { 0 };

	TRY(image_from_memory("input", data, size, &disk));
	TRY(gpt_read(disk, &gpt));
	vec_each(partition, &gpt.partitions) {
		AUTO(image_close) struct image *image = NULL;

		error_free(gpt_open_partition(disk, partition, &image));
	}
	return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_FREE uint8_t *copy = size >= TABLE_AT ? malloc(size) : NULL;

	error_free(open_partitions(data, size));
	if (copy) {
		seal(memcpy(copy, data, size), size);
		error_free(open_partitions(copy, size));
	}
	return 0;
}
