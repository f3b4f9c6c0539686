/*
 * Android boot images in memory: boot, recovery and init_boot (header versions 0 to 4) and
 * vendor_boot (3 and 4). A bare ramdisk reads as an image with no header.
 */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/image/image.h"

#define BOOT_MAX_SIZE GIB
#define BOOT_MAX_RAMDISKS 256
#define BOOT_ID_SIZE 32
#define BOOT_BOARD_ID_COUNT 16

enum boot_kind {
	BOOT_KIND_UNKNOWN,
	BOOT_KIND_BOOT, /* recovery and init_boot have the same header */
	BOOT_KIND_VENDOR_BOOT,
	BOOT_KIND_RAMDISK,
	BOOT_KIND_COUNT
};

enum boot_section {
	BOOT_KERNEL,
	BOOT_SECOND,
	BOOT_DT, /* the device trees that some vendors added to version 0 */
	BOOT_RECOVERY_DTBO,
	BOOT_DTB,
	BOOT_SIGNATURE,
	BOOT_BOOTCONFIG,
	/* These two are the stored form of `ramdisks`, and writers ignore what they hold. */
	BOOT_RAMDISKS,
	BOOT_RAMDISK_TABLE,
	BOOT_SECTION_COUNT
};

enum boot_ramdisk_type {
	BOOT_RAMDISK_NONE,
	BOOT_RAMDISK_PLATFORM,
	BOOT_RAMDISK_RECOVERY,
	BOOT_RAMDISK_DLKM
};

/* What the id of versions 0 to 2 is a digest of. */
enum boot_id_recipe {
	BOOT_ID_AOSP,     /* each section and its size */
	BOOT_ID_LINEAGE,  /* those, with a dt section even if it is absent */
	BOOT_ID_ROCKCHIP, /* AOSP's, and then the header from the tags' address to the id */
	BOOT_ID_RECIPES
};

/* Only the fragments of vendor_boot version 4 have more than `data`. */
struct boot_ramdisk {
	struct span data;
	const char *name; /* never NULL */
	uint32_t type;
	uint32_t board_id[BOOT_BOARD_ID_COUNT];
};

/* A field that the version lacks is 0, or "". */
struct boot_header {
	uint64_t version;
	uint64_t page_size;
	uint64_t kernel_address;
	uint64_t ramdisk_address;
	uint64_t second_address;
	uint64_t tags_address;
	uint64_t dtb_address;
	uint64_t os_version;     /* A.B.C, in seven bits each */
	uint64_t os_patch_level; /* years since 2000, then the month in four bits */
	const char *board;
	const char *cmdline; /* both of its fields, joined */
};

/* One that was read owns all that it points to. */
struct boot_image {
	struct arena arena;
	const char *name; /* for messages */
	enum boot_kind kind;
	struct boot_header header;
	struct span sections[BOOT_SECTION_COUNT];
	VEC(struct boot_ramdisk) ramdisks; /* in the order stored */
	struct span stored_header;         /* with its padding, where vendors keep more fields */
	uint64_t size;                     /* up to the end of the last section's padding */
	enum boot_id_recipe id_recipe;     /* for writing */
};

/*
 * Looks at the first bytes only. Any cpio archive or compressed data counts as a ramdisk; if it
 * is something else, such as a kernel, initramfs_parse fails with "cpio-bad-magic".
 */
MUST_CHECK struct error *boot_image_detect(struct image *image, enum boot_kind *kind);
/* `boot` starts zeroed. Call boot_image_free whether or not this succeeds. */
MUST_CHECK struct error *boot_image_read(struct boot_image *boot, struct image *image);
void boot_image_free(struct boot_image *boot);
/* Reads part of an image into the arena; past BOOT_MAX_SIZE it fails with "boot-too-large". */
MUST_CHECK struct error *boot_image_load(struct image *image, uint64_t offset, uint64_t size,
					 struct arena *arena, struct span *span);

/* "boot", "vendor_boot", "ramdisk" or "unknown". */
const char *boot_kind_name(enum boot_kind kind);
const char *boot_section_name(enum boot_section section);
/* NULL for a type that has no name. */
const char *boot_ramdisk_type_name(uint32_t type);
/* Its name, or else that of its type. */
const char *boot_ramdisk_label(const struct boot_ramdisk *ramdisk);
/* Whether the image has a table of named ramdisks. */
bool boot_image_has_fragments(const struct boot_image *boot);
