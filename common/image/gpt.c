/* Reads a GUID partition table, from its backup if the primary one is damaged. */
#include "common/image/gpt.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/bytes.h"
#include "common/crc32.h"
#include "common/image/gpt_format.h"

#define SMALL_SECTOR 512U
#define LARGE_SECTOR 4096U
#define PRIMARY_SECTOR 1
#define MAX_TABLE_SIZE (4 * MIB) /* the usual table has 16 KiB */

#define HIGH_SURROGATE 0xd800U
#define LOW_SURROGATE 0xdc00U
#define SURROGATE_BITS 10
#define FIRST_PAIRED 0x10000U
#define REPLACEMENT_CHARACTER 0xfffdU

#define damaged(...) error_fault("gpt-damaged", __VA_ARGS__)

union header_sector {
	struct gpt_header header;
	uint8_t bytes[LARGE_SECTOR];
};

void gpt_format_guid(char *out, const uint8_t *guid)
{
	(void)snprintf(out, GPT_UUID_SIZE, "%08x-%04x-%04x-%04x-%04x%08x", load_le32(guid),
		       load_le16(guid + 4), load_le16(guid + 6), load_be16(guid + 8),
		       load_be16(guid + 10), load_be32(guid + 12));
}

static char *put_utf8(char *out, uint32_t point)
{
	static const uint8_t lead[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	int more = (point >= 0x80) + (point >= 0x800) + (point >= FIRST_PAIRED);

	*out++ = (char)(lead[more] | point >> (6 * more));
	while (more--)
		*out++ = (char)(0x80 | (point >> (6 * more) & 0x3f));
	return out;
}

static bool is_surrogate(uint32_t unit, uint32_t kind)
{
	return unit >> SURROGATE_BITS == kind >> SURROGATE_BITS;
}

static void decode_name(char *out, const uint8_t *name)
{
	for (size_t i = 0; i < GPT_NAME_UNITS && load_le16(name + 2 * i); i++) {
		uint32_t point = load_le16(name + 2 * i);
		uint32_t next = i + 1 < GPT_NAME_UNITS ? load_le16(name + 2 * (i + 1)) : 0;

		if (is_surrogate(point, HIGH_SURROGATE) && is_surrogate(next, LOW_SURROGATE)) {
			point = FIRST_PAIRED + ((point - HIGH_SURROGATE) << SURROGATE_BITS) +
				(next - LOW_SURROGATE);
			i++;
		} else if (is_surrogate(point, HIGH_SURROGATE) ||
			   is_surrogate(point, LOW_SURROGATE)) {
			point = REPLACEMENT_CHARACTER;
		}
		out = put_utf8(out, point);
	}
	*out = '\0';
}

static struct error *check_crc(const char *what, const uint8_t *data, size_t size, uint32_t stored)
{
	uint32_t actual = crc32_of(data, size);

	if (actual != stored)
		return damaged("the %s has CRC %08x, but %08x is recorded", what, actual, stored);
	return NULL;
}

static struct error *read_header(struct image *disk, uint32_t sector_size, uint64_t sector,
				 struct gpt_header *header)
{
	union header_sector raw = { 0 };

	if (sector && sector < disk->size / sector_size)
		TRY(image_read(disk, sector * sector_size, raw.bytes, sector_size));
	if (memcmp(raw.header.signature, GPT_SIGNATURE, sizeof(raw.header.signature)) != 0)
		return error_fault("gpt-missing", "no GPT header");
	struct gpt_header found = raw.header;
	uint32_t size = le32toh(found.size);

	if (size < sizeof(found) || size > sector_size)
		return damaged("the header claims %u bytes", size);
	raw.header.crc = 0;
	TRY(check_crc("header", raw.bytes, size, le32toh(found.crc)));
	if (le64toh(found.own_sector) != sector)
		return damaged("the header in sector %" PRIu64 " belongs in sector %" PRIu64,
			       sector, le64toh(found.own_sector));
	*header = found;
	return NULL;
}

static struct error *add_partition(struct gpt *gpt, const struct gpt_entry *entry, uint32_t number)
{
	struct gpt_partition partition = { .number = number };
	uint64_t first = le64toh(entry->first_sector);
	uint64_t last = le64toh(entry->last_sector);

	if (MAX(first, last) >= UINT64_MAX / gpt->sector_size)
		return damaged("partition %u lies at the impossible sector %" PRIu64, number,
			       MAX(first, last));
	partition.offset = first * gpt->sector_size;
	/* Some vendors' tables have a placeholder that ends before it starts. */
	partition.size = last < first ? 0 : (last - first + 1) * gpt->sector_size;
	decode_name(partition.name, entry->name);
	gpt_format_guid(partition.uuid, entry->guid);
	return vec_push(&gpt->partitions, partition);
}

static struct error *read_table(struct image *disk, const struct gpt_header *header,
				struct gpt *gpt)
{
	AUTO(buf_free) struct buf table = { 0 };
	uint64_t sector = le64toh(header->table_sector);
	uint32_t count = le32toh(header->entry_count);
	uint32_t entry_size = le32toh(header->entry_size);
	uint64_t size = (uint64_t)count * entry_size;

	if (entry_size < sizeof(struct gpt_entry) || size > MAX_TABLE_SIZE)
		return damaged("a table of %u entries of %u bytes is not plausible", count,
			       entry_size);
	if (sector >= UINT64_MAX / gpt->sector_size)
		return damaged("the table lies at the impossible sector %" PRIu64, sector);
	TRY(image_load(disk, sector * gpt->sector_size, size, &table));
	TRY(check_crc("table", table.data, table.size, le32toh(header->table_crc)));
	gpt->partitions.count = 0;
	for (uint32_t i = 0; i < count; i++) {
		const struct gpt_entry *entry = (const void *)(table.data + (size_t)i * entry_size);

		if (!bytes_all_zero(entry->type, sizeof(entry->type)))
			TRY(add_partition(gpt, entry, i + 1));
	}
	return NULL;
}

static struct error *read_copy(struct image *disk, uint64_t sector, struct gpt_header *header,
			       struct gpt *gpt)
{
	TRY(read_header(disk, gpt->sector_size, sector, header));
	return read_table(disk, header, gpt);
}

static struct error *read_either_copy(struct image *disk, uint32_t sector_size, struct gpt *gpt)
{
	/* A sound primary header says where the backup is, which helps on a disk that has grown. */
	struct gpt_header header = { .other_sector = htole64(disk->size / sector_size - 1) };

	gpt->sector_size = sector_size;
	AUTO(error_release) struct error *primary = read_copy(disk, PRIMARY_SECTOR, &header, gpt);
	if (!primary)
		return NULL;
	AUTO(error_release)
	struct error *backup = read_copy(disk, le64toh(header.other_sector), &header, gpt);
	if (backup && error_is(primary, "gpt-missing"))
		return error_context(TAKE(backup), "%s", disk->name);
	if (backup)
		return error_context(TAKE(primary), "%s: both GPTs are unusable", disk->name);
	gpt->damage = error_context(TAKE(primary), "%s: using the backup GPT", disk->name);
	return NULL;
}

struct error *gpt_read(struct image *disk, struct gpt *gpt)
{
	struct error *error = read_either_copy(disk, SMALL_SECTOR, gpt);

	if (!error_is(error, "gpt-missing"))
		return error;
	error_free(error);
	return read_either_copy(disk, LARGE_SECTOR, gpt);
}

struct error *gpt_open_partition(struct image *disk, const struct gpt_partition *partition,
				 struct image **image)
{
	AUTO(buf_free) struct buf name = { 0 };

	buf_printf(&name, "%s:%s", disk->name, partition->name);
	TRY(buf_check(&name));
	TRY_IN(image_slice(buf_text(&name), disk, partition->offset, partition->size, image),
	       "partition %s", partition->name);
	return NULL;
}

void gpt_free(struct gpt *gpt)
{
	vec_free(&gpt->partitions);
	error_free(gpt->damage);
	*gpt = (struct gpt){ 0 };
}
