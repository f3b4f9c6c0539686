/* A protective MBR, the table, the partitions, and the table's backup. */
#include "common/image/offline/gpt_write.h"

#include <endian.h>
#include <string.h>

#include "common/bytes.h"
#include "common/crc32.h"

#define SECTOR 512U
#define TABLE_SECTORS (GPT_MAX_PARTITIONS * sizeof(struct gpt_entry) / SECTOR)
#define REVISION 0x10000U

enum mbr_field {
	MBR_ENTRY = 446,
	MBR_SECTORS = 458,
	MBR_SIGNATURE = 510
};

static const uint8_t linux_data[GPT_GUID_SIZE] = { 0xaf, 0x3d, 0xc6, 0x0f, 0x83, 0x84, 0x72, 0x47,
						   0x8e, 0x79, 0x3d, 0x69, 0xd8, 0x47, 0x7d, 0xe4 };
static const uint8_t efi_system[GPT_GUID_SIZE] = { 0x28, 0x73, 0x2a, 0xc1, 0x1f, 0xf8, 0xd2, 0x11,
						   0xba, 0x4b, 0x00, 0xa0, 0xc9, 0x3e, 0xc9, 0x3b };

struct table {
	const uint8_t *disk_guid;
	uint64_t sectors; /* of the disk */
	struct gpt_entry entries[GPT_MAX_PARTITIONS];
};

static void lay_out(struct table *table, const struct gpt_draft_partition *partitions, size_t count)
{
	uint64_t at = GPT_ALIGNMENT;

	for (size_t i = 0; i < count; i++) {
		const struct gpt_draft_partition *partition = &partitions[i];
		struct gpt_entry *entry = &table->entries[i];

		memcpy(entry->type, partition->esp ? efi_system : linux_data, GPT_GUID_SIZE);
		memcpy(entry->guid, partition->guid, GPT_GUID_SIZE);
		entry->first_sector = htole64(at / SECTOR);
		entry->last_sector = htole64((at + partition->size) / SECTOR - 1);
		for (size_t unit = 0; partition->name[unit]; unit++)
			entry->name[2 * unit] = (uint8_t)partition->name[unit];
		at += round_up(partition->size, GPT_ALIGNMENT);
	}
	table->sectors = (at + GPT_ALIGNMENT) / SECTOR;
}

static struct error *append_mbr(const struct table *table, struct output *out)
{
	/* One partition of the type 0xee, from sector 1 on. */
	static const uint8_t start[] = { 0, 0, 2, 0, 0xee, 0xff, 0xff, 0xff, 1, 0, 0, 0 };
	uint8_t sector[SECTOR] = { [MBR_SIGNATURE] = 0x55, 0xaa };

	memcpy(sector + MBR_ENTRY, start, sizeof(start));
	store_le32(sector + MBR_SECTORS, (uint32_t)MIN(table->sectors - 1, UINT32_MAX));
	return output_append(out, sector, sizeof(sector));
}

static struct error *append_header(const struct table *table, bool backup, struct output *out)
{
	uint64_t last = table->sectors - 1;
	struct gpt_header header = {
		.signature = GPT_SIGNATURE,
		.revision = htole32(REVISION),
		.size = htole32(sizeof(header)),
		.own_sector = htole64(backup ? last : 1),
		.other_sector = htole64(backup ? 1 : last),
		.first_usable = htole64(2 + TABLE_SECTORS),
		.last_usable = htole64(last - 1 - TABLE_SECTORS),
		.table_sector = htole64(backup ? last - TABLE_SECTORS : 2),
		.entry_count = htole32(GPT_MAX_PARTITIONS),
		.entry_size = htole32(sizeof(struct gpt_entry)),
		.table_crc =
			htole32(crc32_of((const uint8_t *)table->entries, sizeof(table->entries))),
	};
	uint8_t sector[SECTOR] = { 0 };

	memcpy(header.guid, table->disk_guid, GPT_GUID_SIZE);
	header.crc = htole32(crc32_of((const uint8_t *)&header, sizeof(header)));
	return output_append(out, memcpy(sector, &header, sizeof(header)), sizeof(sector));
}

struct error *gpt_write(const uint8_t *disk_guid, const struct gpt_draft_partition *partitions,
			size_t count, struct output *out)
{
	AUTO_FREE struct table *table = TRY_ALLOC(calloc(1, sizeof(*table)));

	table->disk_guid = disk_guid;
	lay_out(table, partitions, count);
	TRY(output_check_room(out, 0, table->sectors * SECTOR));
	TRY(append_mbr(table, out));
	TRY(append_header(table, false, out));
	TRY(output_append(out, table->entries, sizeof(table->entries)));
	for (size_t i = 0; i < count; i++) {
		struct image *contents = partitions[i].contents;

		TRY(output_pad_to(out, le64toh(table->entries[i].first_sector) * SECTOR));
		if (contents)
			TRY(output_copy(out, contents, 0, contents->size));
	}
	TRY(output_pad_to(out, (table->sectors - 1 - TABLE_SECTORS) * SECTOR));
	TRY(output_append(out, table->entries, sizeof(table->entries)));
	return append_header(table, true, out);
}
