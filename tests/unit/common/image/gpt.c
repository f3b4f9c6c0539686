/* The GPT reader, on disks in memory with each sector size. */
#include "common/image/gpt.h"

#include <zlib.h>

#include "common/bytes.h"
#include "tests/unit/unit.h"

#define SECTORS 16U
#define ENTRIES 4U
#define ENTRY_SIZE 128U
#define HEADER_SIZE 92U

static uint8_t disk[SECTORS * 4096];
static size_t sector_size;

static uint8_t *sector(size_t number)
{
	return disk + number * sector_size;
}

static void seal(uint8_t *header)
{
	store_le32(header + 16, 0);
	store_le32(header + 16, (uint32_t)crc32(0, header, HEADER_SIZE));
}

static void put_copy(size_t own, size_t other, size_t table)
{
	static const uint16_t name[] = { 's', 0xe9, 0x20ac, 0xd83d, 0xdd25, 0xdc00 };
	uint8_t *header = sector(own);
	uint8_t *entry = sector(table) + ENTRY_SIZE;

	for (uint8_t i = 0; i < 32; i++)
		entry[i] = i;
	store_le64(entry + 32, 4);
	store_le64(entry + 40, 6);
	for (size_t i = 0; i < ARRAY_SIZE(name); i++)
		store_le16(entry + 56 + 2 * i, name[i]);
	entry += ENTRY_SIZE;
	entry[0] = 1;
	store_le64(entry + 32, 7);
	store_le64(entry + 40, 6);
	for (size_t i = 0; i < 36; i++)
		store_le16(entry + 56 + 2 * i, 0x20ac);
	store_be64(header, 0x4546492050415254); /* "EFI PART" */
	store_le32(header + 12, HEADER_SIZE);
	store_le64(header + 24, own);
	store_le64(header + 32, other);
	store_le64(header + 72, table);
	store_le32(header + 80, ENTRIES);
	store_le32(header + 84, ENTRY_SIZE);
	store_le32(header + 88, (uint32_t)crc32(0, sector(table), ENTRIES * ENTRY_SIZE));
	seal(header);
}

static struct image *make_disk(size_t size)
{
	struct image *image = NULL;

	sector_size = size;
	memset(disk, 0, sizeof(disk));
	put_copy(1, SECTORS - 1, 2);
	put_copy(SECTORS - 1, 1, SECTORS - 2);
	*sector(4) = 'x';
	assert_ok(image_from_memory("disk", disk, SECTORS * size, &image));
	return image;
}

static void check_disk(struct image *image, const char *damage)
{
	AUTO(gpt_free) struct gpt gpt = { 0 };
	AUTO(image_close) struct image *contents = NULL;
	char first = 0;

	assert_ok(gpt_read(image, &gpt));
	if (damage)
		assert_fails(TAKE(gpt.damage), damage);
	assert_null(gpt.damage);
	assert_int_equal(gpt.sector_size, sector_size);
	assert_int_equal(gpt.partitions.count, 2);
	assert_int_equal(gpt.partitions.items[1].size, 0);
	assert_int_equal(strlen(gpt.partitions.items[1].name), GPT_NAME_SIZE - 1);
	const struct gpt_partition *partition = &gpt.partitions.items[0];

	assert_string_equal(partition->name, "s\u00e9\u20ac\U0001f525\ufffd");
	assert_int_equal(partition->number, 2);
	assert_string_equal(partition->uuid, "13121110-1514-1716-1819-1a1b1c1d1e1f");
	assert_ok(gpt_open_partition(image, partition, &contents));
	assert_int_equal(contents->size, 3 * sector_size);
	assert_ok(image_read(contents, 0, &first, 1));
	assert_int_equal(first, 'x');
}

TEST(gpt_reads_either_copy_at_either_sector_size)
{
	for (size_t size = 512; size <= 4096; size *= 8) {
		AUTO(image_close) struct image *image = make_disk(size);

		check_disk(image, NULL);
		*sector(2) ^= 1;
		check_disk(image, "the table has CRC");
		sector(1)[40] ^= 1;
		check_disk(image, "the header has CRC");
		*sector(1) = 0;
		check_disk(image, "using the backup GPT: no GPT header");
	}
}

TEST(gpt_names_each_bad_field)
{
	static const struct {
		size_t offset;
		uint32_t value;
		const char *message;
	} cases[] = {
		{ 0, 0, "gpt-missing" },
		{ 12, 513, "claims 513 bytes" },
		{ 24, 5, "belongs in sector 5" },
		{ 72, 99, "image-truncated" },
		{ 76, UINT32_MAX, "impossible sector" },
		{ 80, UINT32_MAX, "4294967295 entries" },
		{ 84, 0, "entries of 0 bytes" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO(image_close) struct image *image = make_disk(512);
		AUTO(gpt_free) struct gpt gpt = { 0 };

		*sector(SECTORS - 1) = 0;
		store_le32(sector(1) + cases[i].offset, cases[i].value);
		seal(sector(1));
		assert_fails(gpt_read(image, &gpt), cases[i].message);
	}
}
