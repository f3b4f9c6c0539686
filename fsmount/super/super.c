/* Finds a sound copy of a super's geometry and of one slot's metadata. */
#include "fsmount/super/super.h"

#include <inttypes.h>

#include "avb/hash.h"
#include "common/bytes.h"
#include "common/str.h"
#include "fsmount/super/super_format.h"

void super_checksum(const void *data, size_t size, uint8_t *checksum)
{
	avb_hash_two(&avb_sha256, (struct span){ data, size }, (struct span){ data, 0 }, checksum);
}

/* Zeroes `stored`, since a checksum that lies within its data was taken that way. */
static struct error *verify(const char *what, const void *data, size_t size, uint8_t *stored)
{
	uint8_t wanted[SUPER_CHECKSUM_SIZE];
	uint8_t found[SUPER_CHECKSUM_SIZE];

	memcpy(wanted, stored, sizeof(wanted));
	memset(stored, 0, sizeof(wanted));
	super_checksum(data, size, found);
	if (!memcmp(wanted, found, sizeof(found)))
		return NULL;
	struct error *error = super_damaged("wrong %s checksum", what);

	error_wanted(error, "%08x...", load_be32(wanted));
	error_found(error, "%08x...", load_be32(found));
	return error;
}

static struct error *read_geometry_copy(struct image *image, uint64_t offset,
					struct super_geometry *geometry)
{
	struct super_raw_geometry raw = { 0 };

	if (range_fits(offset, sizeof(raw), image->size))
		TRY(image_read(image, offset, &raw, sizeof(raw)));
	if (le32toh(raw.magic) != SUPER_GEOMETRY_MAGIC)
		return error_fault("super-missing", "no super geometry at byte %" PRIu64, offset);
	if (le32toh(raw.size) != sizeof(raw))
		return super_damaged("the geometry claims %u bytes, not %zu", le32toh(raw.size),
				     sizeof(raw));
	TRY(verify("geometry", &raw, sizeof(raw), raw.checksum));
	*geometry = (struct super_geometry){ .metadata_max_size = le32toh(raw.metadata_max_size),
					     .slot_count = le32toh(raw.slot_count),
					     .block_size = le32toh(raw.block_size),
					     .empty = !offset };
	if (!geometry->slot_count || geometry->slot_count > SUPER_MAX_SLOTS)
		return super_damaged("the geometry has %u slots, not 1 to %u", geometry->slot_count,
				     SUPER_MAX_SLOTS);
	if (geometry->metadata_max_size % SUPER_SECTOR_SIZE)
		return super_damaged("a slot's %u bytes are not whole sectors",
				     geometry->metadata_max_size);
	return NULL;
}

static bool is_missing(const struct error *error)
{
	return error_is(error, "super-missing");
}

static struct error *read_geometry(struct image *image, struct super_geometry *geometry,
				   struct error **damage)
{
	AUTO(error_release)
	struct error *primary = read_geometry_copy(image, SUPER_RESERVED_SIZE, geometry);
	if (!primary)
		return NULL;
	AUTO(error_release)
	struct error *backup =
		read_geometry_copy(image, SUPER_RESERVED_SIZE + SUPER_GEOMETRY_SIZE, geometry);
	if (!backup) {
		*damage =
			error_context(TAKE(primary), "%s: using the backup geometry", image->name);
		return NULL;
	}
	if (!is_missing(primary) || !is_missing(backup))
		return error_context(is_missing(primary) ? TAKE(backup) : TAKE(primary),
				     "both copies of the geometry are unusable");
	AUTO(error_release) struct error *empty = read_geometry_copy(image, 0, geometry);
	return is_missing(empty) ? TAKE(primary) : TAKE(empty);
}

struct error *super_read_geometry(struct image *image, struct super_geometry *geometry)
{
	AUTO(error_release) struct error *damage = NULL;

	TRY_IN(read_geometry(image, geometry, &damage), "%s", image->name);
	return NULL;
}

static struct error *read_header(struct image *image, uint64_t offset,
				 struct super_raw_header *header)
{
	TRY(image_read(image, offset, header, super_header_size(0)));
	uint16_t minor = le16toh(header->minor_version);
	uint32_t size = super_header_size(minor);

	if (le32toh(header->magic) != SUPER_HEADER_MAGIC)
		return super_damaged("no metadata header at byte %" PRIu64, offset);
	if (le16toh(header->major_version) != SUPER_MAJOR_VERSION || minor > SUPER_MINOR_FLAGS)
		return error_fault("super-version", "metadata version %u.%u is not 10.0 to 10.2",
				   le16toh(header->major_version), minor);
	if (le32toh(header->size) != size)
		return super_damaged("the header claims %u bytes, not %u", le32toh(header->size),
				     size);
	if (size > super_header_size(0))
		TRY(image_read(image, offset, header, size));
	return verify("header", header, size, header->checksum);
}

/* Forgets the tables, so that another copy can be read. */
static void drop_tables(struct super *super)
{
	map_free(&super->by_name);
	arena_free(&super->arena);
	*super = (struct super){ .geometry = super->geometry,
				 .slot = super->slot,
				 .damage = super->damage };
}

static struct error *read_metadata_copy(struct image *image, uint64_t offset, struct super *super)
{
	AUTO(buf_free) struct buf tables = { 0 };
	struct super_raw_header header = { 0 };
	uint32_t limit = (uint32_t)MIN(super->geometry.metadata_max_size, SUPER_MAX_METADATA_SIZE);

	drop_tables(super);
	TRY(read_header(image, offset, &header));
	uint32_t size = le32toh(header.tables_size);

	if (!size || size > limit)
		return super_damaged("the tables claim %u bytes, not 1 to %u", size, limit);
	TRY(image_load(image, offset + le32toh(header.size), size, &tables));
	TRY(verify("tables", tables.data, size, header.tables_checksum));
	super->minor_version = le16toh(header.minor_version);
	super->flags = le32toh(header.flags);
	super->metadata_size = le32toh(header.size) + size;
	return super_parse_tables(&header, tables.data, super);
}

static struct error *read_metadata(struct image *image, struct super *super)
{
	const struct super_geometry *geometry = &super->geometry;

	if (geometry->empty)
		return read_metadata_copy(image, SUPER_GEOMETRY_SIZE, super);
	AUTO(error_release)
	struct error *primary =
		read_metadata_copy(image, super_copy_offset(geometry, super->slot), super);
	/* The backup may be older, so it must not stand in for a copy that is sound. */
	if (!primary || primary->code == ENOMEM)
		return TAKE(primary);
	AUTO(error_release)
	struct error *backup = read_metadata_copy(
		image, super_copy_offset(geometry, geometry->slot_count + super->slot), super);
	if (backup) {
		error_fix(primary, "flash or copy the whole super image again");
		return error_context(TAKE(primary), "both copies of the metadata are unusable");
	}
	error_free(super->damage);
	super->damage = error_context(TAKE(primary), "%s: slot %u: using the backup metadata",
				      image->name, super->slot);
	return NULL;
}

static struct error *no_such_slot(const struct image *image, const struct super *super)
{
	struct error *error = error_fault("super-slot", "%s: no such metadata slot", image->name);

	error_wanted(error, "slot %u", super->slot);
	error_found(error, "%u in all, counted from 0", super->geometry.slot_count);
	return error;
}

struct error *super_read(struct image *image, uint32_t slot, struct super *super)
{
	*super = (struct super){ .slot = slot };
	TRY_IN(read_geometry(image, &super->geometry, &super->damage), "%s", image->name);
	if (slot >= super->geometry.slot_count)
		return no_such_slot(image, super);
	TRY_IN(read_metadata(image, super), "%s: slot %u", image->name, slot);
	return NULL;
}

void super_free(struct super *super)
{
	error_free(TAKE(super->damage));
	drop_tables(super);
}
