/* Turns a super's geometry and metadata into the bytes that are stored. */
#include "common/bytes.h"
#include "fsmount/offline/super_build.h"
#include "fsmount/super/super_format.h"

struct error *super_encode_geometry(const struct super_geometry *geometry, struct buf *out)
{
	struct super_raw_geometry raw = { .magic = htole32(SUPER_GEOMETRY_MAGIC),
					  .size = htole32(sizeof(raw)),
					  .metadata_max_size = htole32(geometry->metadata_max_size),
					  .slot_count = htole32(geometry->slot_count),
					  .block_size = htole32(geometry->block_size) };

	super_checksum(&raw, sizeof(raw), raw.checksum);
	buf_append(out, &raw, sizeof(raw));
	buf_extend(out, SUPER_GEOMETRY_SIZE - sizeof(raw));
	return buf_check(out);
}

/* A name of full length has no NUL after it. */
static void put_name(char *raw, const char *name)
{
	memcpy(raw, name, strnlen(name, SUPER_NAME_MAX));
}

static void encode_partition(const struct super *super, size_t index, void *entry)
{
	const struct super_partition *partition = &super->partitions[index];
	struct super_raw_partition *raw = entry;

	put_name(raw->name, partition->name);
	raw->attributes = htole32(partition->attributes);
	raw->first_extent = htole32((uint32_t)(partition->extents - super->extents));
	raw->extent_count = htole32((uint32_t)partition->extent_count);
	raw->group = htole32(partition->group);
}

static void encode_extent(const struct super *super, size_t index, void *entry)
{
	const struct super_extent *extent = &super->extents[index];
	struct super_raw_extent *raw = entry;

	raw->sectors = htole64(extent->sectors);
	raw->type = htole32(extent->zero ? SUPER_EXTENT_ZERO : SUPER_EXTENT_LINEAR);
	raw->first_sector = htole64(extent->first_sector);
	raw->device = htole32(extent->device);
}

static void encode_group(const struct super *super, size_t index, void *entry)
{
	const struct super_group *group = &super->groups[index];
	struct super_raw_group *raw = entry;

	put_name(raw->name, group->name);
	raw->flags = htole32(group->flags);
	raw->max_size = htole64(group->max_size);
}

static void encode_device(const struct super *super, size_t index, void *entry)
{
	const struct super_device *device = &super->devices[index];
	struct super_raw_device *raw = entry;

	put_name(raw->name, device->name);
	raw->flags = htole32(device->flags);
	raw->alignment = htole32(device->alignment);
	raw->alignment_offset = htole32(device->alignment_offset);
	raw->first_sector = htole64(device->first_sector);
	raw->size = htole64(device->size);
}

static struct error *encode_tables(const struct super *super, struct super_raw_header *header,
				   struct buf *out)
{
	const struct {
		size_t count;
		void (*encode)(const struct super *super, size_t index, void *entry);
	} tables[SUPER_TABLE_COUNT] = {
		[SUPER_PARTITIONS] = { super->partition_count, encode_partition },
		[SUPER_EXTENTS] = { super->extent_count, encode_extent },
		[SUPER_GROUPS] = { super->group_count, encode_group },
		[SUPER_DEVICES] = { super->device_count, encode_device },
	};

	for (size_t kind = 0; kind < SUPER_TABLE_COUNT; kind++) {
		header->tables[kind] =
			(struct super_raw_table){ .offset = htole32((uint32_t)out->size),
						  .count = htole32((uint32_t)tables[kind].count),
						  .entry_size = htole32(super_entry_sizes[kind]) };
		for (size_t i = 0; i < tables[kind].count; i++)
			tables[kind].encode(super, i,
					    TRY_ALLOC(buf_extend(out, super_entry_sizes[kind])));
	}
	header->tables_size = htole32((uint32_t)out->size);
	super_checksum(out->data, out->size, header->tables_checksum);
	return NULL;
}

struct error *super_encode_metadata(const struct super *super, struct buf *out)
{
	AUTO(buf_free) struct buf tables = { 0 };
	uint32_t header_size = super_header_size(super->minor_version);
	struct super_raw_header header = { .magic = htole32(SUPER_HEADER_MAGIC),
					   .major_version = htole16(SUPER_MAJOR_VERSION),
					   .minor_version = htole16(super->minor_version),
					   .size = htole32(header_size),
					   .flags = htole32(super->flags) };

	TRY(encode_tables(super, &header, &tables));
	if (header_size + tables.size > super->geometry.metadata_max_size) {
		struct error *error =
			error_fault("super-metadata-full", "the metadata does not fit its slot");

		error_wanted(error, "%zu bytes", header_size + tables.size);
		error_found(error, "room for %u", super->geometry.metadata_max_size);
		error_fix(error, "raise --metadata-size");
		return error;
	}
	super_checksum(&header, header_size, header.checksum);
	buf_append(out, &header, header_size);
	buf_append(out, tables.data, tables.size);
	return buf_check(out);
}
