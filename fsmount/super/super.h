/* The metadata of a super partition, versions 10.0 to 10.2: where each logical partition lies. */
#pragma once

#include "common/arena.h"
#include "common/image/image.h"
#include "common/map.h"

#define SUPER_DEFAULT_NAME "super"
#define SUPER_SECTOR_SIZE 512
#define SUPER_NAME_MAX 36
#define SUPER_MAJOR_VERSION 10

/* A partition's attributes. */
#define SUPER_READONLY 0x1U
#define SUPER_SLOT_SUFFIXED 0x2U
#define SUPER_UPDATED 0x4U  /* made or changed by an update, so it may need a snapshot */
#define SUPER_DISABLED 0x8U /* not to be mapped */

/* The header's flags. */
#define SUPER_VIRTUAL_AB 0x1U
#define SUPER_OVERLAYS_ACTIVE 0x2U /* adb remount has set up overlays */

/* The one flag of groups and block devices. */
#define SUPER_NAME_SUFFIXED 0x1U

struct super_geometry {
	uint32_t metadata_max_size;
	uint32_t slot_count;
	uint32_t block_size;
	bool empty; /* a super_empty image: one copy of the metadata, and no data */
};

struct super_extent {
	uint64_t sectors;
	uint64_t first_sector; /* on the device */
	uint32_t device;       /* an index into the devices */
	bool zero;             /* reads as zeros, and has no device */
};

struct super_partition {
	char name[SUPER_NAME_MAX + 1];
	uint32_t attributes;
	uint32_t group; /* an index into the groups */
	const struct super_extent *extents;
	size_t extent_count; /* 0 for a partition with no space, which is not mapped */
	uint64_t size;       /* in bytes */
};

struct super_group {
	char name[SUPER_NAME_MAX + 1];
	uint32_t flags;
	uint64_t max_size; /* 0 for no limit */
};

struct super_device {
	char name[SUPER_NAME_MAX + 1]; /* of a physical partition */
	uint32_t flags;
	uint32_t alignment;
	uint32_t alignment_offset;
	uint64_t first_sector;
	uint64_t size;
};

/* Use as `AUTO(super_free) struct super super = { 0 };`. It owns all that it points to. */
struct super {
	struct super_geometry geometry;
	uint32_t slot;
	uint16_t minor_version;
	uint32_t flags;
	uint32_t metadata_size;
	struct super_partition *partitions;
	size_t partition_count;
	struct super_extent *extents;
	size_t extent_count;
	struct super_group *groups;
	size_t group_count;
	/* The first, which always exists, is the one that holds the metadata, whatever its name. */
	struct super_device *devices;
	size_t device_count;
	/* Why a backup copy was read, or NULL. Nothing is logged: the caller should warn. */
	struct error *damage;
	struct map by_name;
	struct arena arena;
};

/*
 * Reads one slot's metadata. Names marked as slot-suffixed (retrofit) get the slot's suffix and
 * lose the mark, except in an empty image, which belongs to no slot. The faults are
 * "super-missing", "super-damaged", "super-version", "super-slot" and "image-truncated".
 */
MUST_CHECK struct error *super_read(struct image *image, uint32_t slot, struct super *super);
/* Reads only the geometry, which tells whether `image` is a super and how many slots it has. */
MUST_CHECK struct error *super_read_geometry(struct image *image, struct super_geometry *geometry);
void super_free(struct super *super);

/* NULL if no partition has exactly that name. */
const struct super_partition *super_find(const struct super *super, const char *name);
/* 1 for "_b" or "b", and 0 for anything else, NULL included. */
uint32_t super_slot_number(const char *suffix);
/* "_a", "_b", or "" for a later slot. */
const char *super_slot_suffix(uint32_t slot);

/*
 * `devices` has an image for each of the super's devices; one that the partition does not lie on
 * may be NULL. The new image borrows them but not `super`, and the caller closes it.
 */
MUST_CHECK struct error *super_open_partition(const struct super *super,
					      const struct super_partition *partition,
					      struct image *const *devices, struct image **image);
