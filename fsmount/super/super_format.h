/* The layout of super metadata on disk, for its reader and writer. Numbers are little-endian. */
#pragma once

#include "fsmount/super/super.h"

#define SUPER_GEOMETRY_MAGIC 0x616c4467U
#define SUPER_HEADER_MAGIC 0x414c5030U
#define SUPER_RESERVED_SIZE UINT64_C(4096) /* zeros, so that nothing takes it for a boot sector */
#define SUPER_GEOMETRY_SIZE UINT64_C(4096)
#define SUPER_FIRST_SLOT_OFFSET (SUPER_RESERVED_SIZE + 2 * SUPER_GEOMETRY_SIZE)
#define SUPER_CHECKSUM_SIZE 32

/* The minor versions that brought something new. */
#define SUPER_MINOR_UPDATED 1
#define SUPER_MINOR_FLAGS 2

/* Our limits. Android's build uses at most 3 slots, of 64 KiB each. */
#define SUPER_MAX_SLOTS 64U
#define SUPER_MAX_METADATA_SIZE (4 * MIB)
#define SUPER_MAX_SECTORS ((uint64_t)INT64_MAX / SUPER_SECTOR_SIZE)

/* What lpmake calls the image of each device, when there are several. */
#define SUPER_FILE_PREFIX "super_"
#define SUPER_FILE_SUFFIX ".img"
#define SUPER_FILE_FORMAT SUPER_FILE_PREFIX "%s" SUPER_FILE_SUFFIX

#define super_damaged(...) error_fault("super-damaged", __VA_ARGS__)

struct super_raw_geometry {
	uint32_t magic;
	uint32_t size;
	uint8_t checksum[SUPER_CHECKSUM_SIZE];
	uint32_t metadata_max_size;
	uint32_t slot_count;
	uint32_t block_size;
} PACKED;

enum super_table {
	SUPER_PARTITIONS,
	SUPER_EXTENTS,
	SUPER_GROUPS,
	SUPER_DEVICES,
	SUPER_TABLE_COUNT
};

struct super_raw_table {
	uint32_t offset; /* from the end of the header */
	uint32_t count;
	uint32_t entry_size;
} PACKED;

struct super_raw_header {
	uint32_t magic;
	uint16_t major_version;
	uint16_t minor_version;
	uint32_t size;
	uint8_t checksum[SUPER_CHECKSUM_SIZE];
	uint32_t tables_size;
	uint8_t tables_checksum[SUPER_CHECKSUM_SIZE];
	struct super_raw_table tables[SUPER_TABLE_COUNT];
	/* The rest exists from SUPER_MINOR_FLAGS on. */
	uint32_t flags;
	uint8_t reserved[124];
} PACKED;

struct super_raw_partition {
	char name[SUPER_NAME_MAX];
	uint32_t attributes;
	uint32_t first_extent;
	uint32_t extent_count;
	uint32_t group;
} PACKED;

enum super_extent_type {
	SUPER_EXTENT_LINEAR,
	SUPER_EXTENT_ZERO
};

struct super_raw_extent {
	uint64_t sectors;
	uint32_t type;
	uint64_t first_sector;
	uint32_t device;
} PACKED;

struct super_raw_group {
	char name[SUPER_NAME_MAX];
	uint32_t flags;
	uint64_t max_size;
} PACKED;

struct super_raw_device {
	uint64_t first_sector;
	uint32_t alignment;
	uint32_t alignment_offset;
	uint64_t size;
	char name[SUPER_NAME_MAX];
	uint32_t flags;
} PACKED;

extern const uint32_t super_entry_sizes[SUPER_TABLE_COUNT];

static inline uint32_t super_header_size(uint16_t minor_version)
{
	return minor_version >= SUPER_MINOR_FLAGS ? sizeof(struct super_raw_header)
						  : offsetof(struct super_raw_header, flags);
}

/* The primary copies of all slots come first, then their backups. */
static inline uint64_t super_copy_offset(const struct super_geometry *geometry, uint32_t copy)
{
	return SUPER_FIRST_SLOT_OFFSET + (uint64_t)geometry->metadata_max_size * copy;
}

static inline uint64_t super_metadata_end(const struct super_geometry *geometry)
{
	return super_copy_offset(geometry, 2 * geometry->slot_count);
}

/* `checksum` may lie within `data`. */
void super_checksum(const void *data, size_t size, uint8_t *checksum);
/* Fills in `super`, whose geometry, slot and version are set, from tables that passed their sum. */
MUST_CHECK struct error *super_parse_tables(const struct super_raw_header *header,
					    const uint8_t *tables, struct super *super);
