/* Checks and decodes the four tables of super metadata. */
#include <inttypes.h>

#include "common/bytes.h"
#include "fsmount/super/super_format.h"

const uint32_t super_entry_sizes[SUPER_TABLE_COUNT] = {
	[SUPER_PARTITIONS] = sizeof(struct super_raw_partition),
	[SUPER_EXTENTS] = sizeof(struct super_raw_extent),
	[SUPER_GROUPS] = sizeof(struct super_raw_group),
	[SUPER_DEVICES] = sizeof(struct super_raw_device),
};

struct parser {
	struct super *super;
	size_t extents_claimed;
};

/* Copies a name, adding the slot's suffix if `mark` is among the flags. */
static struct error *take_name(const struct super *super, char *name, const char *raw,
			       uint32_t *flags, uint32_t mark)
{
	const char *suffix = super_slot_suffix(super->slot);
	size_t length = strnlen(raw, SUPER_NAME_MAX);

	memcpy(name, raw, length);
	if (!(*flags & mark) || super->geometry.empty || !*suffix)
		return NULL;
	if (length + strlen(suffix) > SUPER_NAME_MAX)
		return super_damaged("the name %s has no room for %s", name, suffix);
	memcpy(name + length, suffix, strlen(suffix) + 1);
	*flags &= ~mark;
	return NULL;
}

static struct error *parse_device(struct parser *parser, const void *entry, size_t index)
{
	const struct super_raw_device *raw = entry;
	struct super_device *device = &parser->super->devices[index];

	device->flags = le32toh(raw->flags);
	device->alignment = le32toh(raw->alignment);
	device->alignment_offset = le32toh(raw->alignment_offset);
	device->first_sector = le64toh(raw->first_sector);
	device->size = le64toh(raw->size);
	return take_name(parser->super, device->name, raw->name, &device->flags,
			 SUPER_NAME_SUFFIXED);
}

static struct error *parse_group(struct parser *parser, const void *entry, size_t index)
{
	const struct super_raw_group *raw = entry;
	struct super_group *group = &parser->super->groups[index];

	group->flags = le32toh(raw->flags);
	group->max_size = le64toh(raw->max_size);
	return take_name(parser->super, group->name, raw->name, &group->flags, SUPER_NAME_SUFFIXED);
}

static struct error *parse_extent(struct parser *parser, const void *entry, size_t index)
{
	const struct super_raw_extent *raw = entry;
	struct super_extent *extent = &parser->super->extents[index];
	uint32_t type = le32toh(raw->type);

	if (type != SUPER_EXTENT_LINEAR && type != SUPER_EXTENT_ZERO)
		return super_damaged("unknown type %u", type);
	extent->sectors = le64toh(raw->sectors);
	extent->zero = type == SUPER_EXTENT_ZERO;
	if (!extent->zero) {
		extent->first_sector = le64toh(raw->first_sector);
		extent->device = le32toh(raw->device);
	}
	if (extent->device >= parser->super->device_count)
		return super_damaged("no block device %u", extent->device);
	if (!range_fits(extent->first_sector, extent->sectors, SUPER_MAX_SECTORS))
		return super_damaged("%" PRIu64 " sectors from %" PRIu64 " fit no disk",
				     extent->sectors, extent->first_sector);
	return NULL;
}

static struct error *claim_extents(struct parser *parser, struct super_partition *partition,
				   uint32_t first, uint32_t count)
{
	const struct super *super = parser->super;
	uint64_t sectors = 0;

	/* Shared extents would let a small table stand for a huge amount of work. */
	if (!range_fits(first, count, super->extent_count) ||
	    !range_fits(parser->extents_claimed, count, super->extent_count))
		return super_damaged("%u extents from %u are not among the table's %zu", count,
				     first, super->extent_count);
	parser->extents_claimed += count;
	partition->extents = super->extents + first;
	partition->extent_count = count;
	for (size_t i = 0; i < count; i++) {
		sectors += partition->extents[i].sectors;
		if (sectors > SUPER_MAX_SECTORS)
			return super_damaged("%" PRIu64 " sectors fit no disk", sectors);
	}
	partition->size = sectors * SUPER_SECTOR_SIZE;
	return NULL;
}

static struct error *parse_partition(struct parser *parser, const void *entry, size_t index)
{
	const struct super_raw_partition *raw = entry;
	struct super *super = parser->super;
	struct super_partition *partition = &super->partitions[index];
	uint32_t known = SUPER_READONLY | SUPER_SLOT_SUFFIXED;

	if (super->minor_version >= SUPER_MINOR_UPDATED)
		known |= SUPER_UPDATED | SUPER_DISABLED;
	partition->attributes = le32toh(raw->attributes);
	partition->group = le32toh(raw->group);
	if (partition->attributes & ~known)
		return super_damaged("unknown attributes 0x%x", partition->attributes & ~known);
	if (partition->group >= super->group_count)
		return super_damaged("no group %u", partition->group);
	TRY(claim_extents(parser, partition, le32toh(raw->first_extent),
			  le32toh(raw->extent_count)));
	TRY(take_name(super, partition->name, raw->name, &partition->attributes,
		      SUPER_SLOT_SUFFIXED));
	/* As in liblp, the first of two with one name is the one that is found. */
	if (super_find(super, partition->name))
		return NULL;
	return map_put(&super->by_name, partition->name, partition);
}

static const struct {
	const char *name;
	struct error *(*parse)(struct parser *parser, const void *entry, size_t index);
} kinds[SUPER_TABLE_COUNT] = {
	[SUPER_PARTITIONS] = { "partition", parse_partition },
	[SUPER_EXTENTS] = { "extent", parse_extent },
	[SUPER_GROUPS] = { "group", parse_group },
	[SUPER_DEVICES] = { "block device", parse_device },
};

static struct error *check_table(const struct super_raw_header *header, size_t kind)
{
	uint32_t count = le32toh(header->tables[kind].count);
	uint32_t entry_size = le32toh(header->tables[kind].entry_size);

	if (entry_size != super_entry_sizes[kind])
		return super_damaged("%s entries have %u bytes, not %u", kinds[kind].name,
				     entry_size, super_entry_sizes[kind]);
	if (!range_fits(le32toh(header->tables[kind].offset), (uint64_t)count * entry_size,
			le32toh(header->tables_size)))
		return super_damaged("%u %s entries do not fit the tables' %u bytes", count,
				     kinds[kind].name, le32toh(header->tables_size));
	if (kind == SUPER_DEVICES && !count)
		return super_damaged("there is no block device");
	return NULL;
}

static struct error *allocate_tables(const struct super_raw_header *header, struct super *super)
{
	struct arena *arena = &super->arena;

	super->partition_count = le32toh(header->tables[SUPER_PARTITIONS].count);
	super->extent_count = le32toh(header->tables[SUPER_EXTENTS].count);
	super->group_count = le32toh(header->tables[SUPER_GROUPS].count);
	super->device_count = le32toh(header->tables[SUPER_DEVICES].count);
	super->partitions = arena_array(arena, super->partition_count, sizeof(*super->partitions));
	super->extents = arena_array(arena, super->extent_count, sizeof(*super->extents));
	super->groups = arena_array(arena, super->group_count, sizeof(*super->groups));
	super->devices = arena_array(arena, super->device_count, sizeof(*super->devices));
	if (!super->partitions || !super->extents || !super->groups || !super->devices)
		return error_no_memory();
	return NULL;
}

struct error *super_parse_tables(const struct super_raw_header *header, const uint8_t *tables,
				 struct super *super)
{
	struct parser parser = { .super = super };
	uint64_t metadata_sectors = super_metadata_end(&super->geometry) / SUPER_SECTOR_SIZE;

	for (size_t kind = 0; kind < SUPER_TABLE_COUNT; kind++)
		TRY(check_table(header, kind));
	TRY(allocate_tables(header, super));
	/* Backwards, because a partition's size comes from its extents. */
	for (size_t kind = SUPER_TABLE_COUNT; kind--;) {
		const uint8_t *entries = tables + le32toh(header->tables[kind].offset);

		for (size_t i = 0; i < le32toh(header->tables[kind].count); i++)
			TRY_IN(kinds[kind].parse(&parser, entries + i * super_entry_sizes[kind], i),
			       "%s %zu", kinds[kind].name, i);
	}
	if (super->devices[0].first_sector < metadata_sectors)
		return super_damaged("data starts at sector %" PRIu64 ", within the %" PRIu64
				     " sectors of metadata",
				     super->devices[0].first_sector, metadata_sectors);
	return NULL;
}
