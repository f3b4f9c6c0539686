/* The super reader, on metadata that is damaged or has sound checksums over bad values. */
#include "fsmount/super/super.h"

#include "common/bytes.h"
#include "fsmount/offline/super_build.h"
#include "fsmount/super/super_format.h"
#include "tests/unit/unit.h"

#define SLOT_SIZE 1024U
#define DATA_SECTOR 32U

/* Where each part of the sample's metadata starts. */
enum {
	HEADER = 0,
	PARTITION = sizeof(struct super_raw_header),
	EXTENT = PARTITION + sizeof(struct super_raw_partition),
	GROUP = EXTENT + 2 * sizeof(struct super_raw_extent),
	DEVICE = GROUP + sizeof(struct super_raw_group),
	END = DEVICE + sizeof(struct super_raw_device)
};

static uint8_t device[(DATA_SECTOR + 1) * SUPER_SECTOR_SIZE];

static uint8_t *copy_at(size_t index)
{
	return device + SUPER_FIRST_SLOT_OFFSET + index * SLOT_SIZE;
}

/* Two slots, with one retrofit partition: a sector of data, then one of zeros. */
static struct image *make_sample(void)
{
	struct super_extent extents[] = { { .sectors = 1, .first_sector = DATA_SECTOR },
					  { .sectors = 1, .zero = true } };
	struct super sample = {
		.geometry = { SLOT_SIZE, 2, SUPER_SECTOR_SIZE, false },
		.minor_version = SUPER_MINOR_FLAGS,
		.partitions =
			&(struct super_partition){ "system", SUPER_SLOT_SUFFIXED | SUPER_UPDATED, 0,
						   extents, 2, 0 },
		.partition_count = 1,
		.extents = extents,
		.extent_count = 2,
		.groups = &(struct super_group){ "main", SUPER_NAME_SUFFIXED, 0 },
		.group_count = 1,
		.devices = &(struct super_device){ .name = "super", .first_sector = DATA_SECTOR },
		.device_count = 1,
	};
	AUTO(buf_free) struct buf bytes = { 0 };
	struct image *image = NULL;

	buf_extend(&bytes, SUPER_RESERVED_SIZE);
	for (int i = 0; i < 2; i++)
		assert_ok(super_encode_geometry(&sample.geometry, &bytes));
	for (int i = 0; i < 4; i++) {
		assert_ok(super_encode_metadata(&sample, &bytes));
		buf_pad(&bytes, SLOT_SIZE);
	}
	memset(device, 'x', sizeof(device));
	memcpy(device, bytes.data, bytes.size);
	assert_ok(image_from_memory("sample", device, sizeof(device), &image));
	return image;
}

static void seal(uint8_t *copy)
{
	struct super_raw_header *header = (void *)copy;

	super_checksum(copy + PARTITION, END - PARTITION, header->tables_checksum);
	memset(header->checksum, 0, sizeof(header->checksum));
	super_checksum(header, sizeof(*header), header->checksum);
}

TEST(super_suffixes_names_and_reads_extents)
{
	AUTO(image_close) struct image *image = make_sample();
	AUTO(image_close) struct image *contents = NULL;
	AUTO(super_free) struct super super = { 0 };
	struct image *absent = NULL;
	char seam[2];

	assert_ok(super_read(image, super_slot_number("_b"), &super));
	assert_null(super.damage);
	assert_null(super_find(&super, "system"));
	assert_string_equal(super.groups[0].name, "main_b");
	assert_string_equal(super.devices[0].name, "super");
	const struct super_partition *partition = super_find(&super, "system_b");

	assert_non_null(partition);
	assert_int_equal(partition->attributes, SUPER_UPDATED);
	assert_int_equal(partition->size, 1024);
	assert_fails(super_open_partition(&super, partition, &absent, &contents),
		     "super-device-missing");
	assert_ok(super_open_partition(&super, partition, &image, &contents));
	assert_ok(image_read(contents, 511, seam, sizeof(seam)));
	assert_memory_equal(seam, "x", sizeof(seam));
}

static void check_each_flip(struct image *image, uint8_t *primary, uint8_t *backup, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		AUTO(super_free) struct super recovered = { 0 };
		AUTO(super_free) struct super lost = { 0 };

		primary[i] ^= 0x10;
		assert_ok(super_read(image, 1, &recovered));
		assert_fails(TAKE(recovered.damage), "using the backup");
		assert_non_null(super_find(&recovered, "system_b"));
		backup[i] ^= 0x10;
		assert_fails(super_read(image, 1, &lost), "sample: ");
		primary[i] ^= 0x10;
		backup[i] ^= 0x10;
	}
}

TEST(super_notices_any_changed_byte)
{
	AUTO(image_close) struct image *image = make_sample();
	uint8_t *geometry = device + SUPER_RESERVED_SIZE;

	check_each_flip(image, geometry, geometry + SUPER_GEOMETRY_SIZE,
			sizeof(struct super_raw_geometry));
	check_each_flip(image, copy_at(1), copy_at(3), END);
}

#define FIELD(start, kind, member) ((start) + offsetof(struct super_raw_##kind, member))

static const struct {
	size_t offset;
	uint32_t value;
	const char *message;
} bad_fields[] = {
	{ FIELD(HEADER, header, major_version), 0x3000a, "version 10.3" },
	{ FIELD(HEADER, header, size), 128, "claims 128 bytes" },
	{ FIELD(HEADER, header, tables_size), UINT32_MAX, "claim 4294967295 bytes" },
	{ FIELD(HEADER, header, tables[SUPER_EXTENTS].count), UINT32_MAX, "4294967295 extent" },
	{ FIELD(HEADER, header, tables[SUPER_GROUPS].offset), UINT32_MAX, "group entries do not" },
	{ FIELD(HEADER, header, tables[SUPER_DEVICES].entry_size), 0, "have 0 bytes" },
	{ FIELD(HEADER, header, tables[SUPER_DEVICES].count), 0, "there is no block device" },
	{ FIELD(PARTITION, partition, attributes), 0x11, "unknown attributes 0x10" },
	{ FIELD(PARTITION, partition, first_extent), UINT32_MAX, "not among the table's 2" },
	{ FIELD(PARTITION, partition, group), 1, "partition 0: no group 1" },
	{ FIELD(EXTENT, extent, type), 2, "unknown type 2" },
	{ FIELD(EXTENT, extent, device), 1, "no block device 1" },
	{ FIELD(EXTENT, extent, sectors) + 4, UINT32_MAX, "fit no disk" },
	{ FIELD(DEVICE, device, first_sector), 31, "within the 32 sectors of metadata" },
};

TEST(super_names_each_bad_field)
{
	for (size_t i = 0; i < ARRAY_SIZE(bad_fields); i++) {
		AUTO(image_close) struct image *image = make_sample();
		AUTO(super_free) struct super super = { 0 };

		store_le32(copy_at(0) + bad_fields[i].offset, bad_fields[i].value);
		seal(copy_at(0));
		*copy_at(2) = 0;
		assert_fails(super_read(image, 0, &super), bad_fields[i].message);
	}
}

TEST(super_refuses_a_name_with_no_room_for_its_suffix)
{
	AUTO(image_close) struct image *image = make_sample();
	AUTO(super_free) struct super super = { 0 };

	memset(copy_at(0) + PARTITION, 'n', SUPER_NAME_MAX - 1);
	seal(copy_at(0));
	*copy_at(2) = 0;
	assert_fails(super_read(image, 0, &super), "has no room for _a");
}

TEST(super_refuses_a_slot_that_it_lacks)
{
	AUTO(image_close) struct image *image = make_sample();
	AUTO(super_free) struct super super = { 0 };

	assert_fails(super_read(image, 2, &super), "super-slot");
}
