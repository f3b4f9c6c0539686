/* Where each version of the boot image headers keeps its fields, for the readers and writers. */
#pragma once

#include "ramdisk/bootimg/boot_image.h"

#define BOOT_MAGIC "ANDROID!"
#define BOOT_VENDOR_MAGIC "VNDRBOOT"
#define BOOT_MAGIC_SIZE 8
#define BOOT_LEGACY_HEADER_SIZE 1660
#define BOOT_MAX_HEADER_SIZE 2128
#define BOOT_PATCH_LEVEL_BITS 11
#define BOOT_OS_PART_BITS 7
#define BOOT_MONTH_BITS 4
#define BOOT_FIRST_YEAR 2000
#define BOOT_PAGE_SIZE_AT 36
#define BOOT_VERSION_AT 40
#define BOOT_VENDOR_VERSION_AT 8
#define BOOT_ID_AT 576
#define BOOT_DTBO_OFFSET_AT 1636

/* The table of vendor ramdisks. */
#define BOOT_TABLE_COUNT_AT 2116
#define BOOT_TABLE_STRIDE_AT 2120
#define BOOT_RAMDISK_NAME_SIZE 32

struct boot_table_entry {
	uint32_t size;
	uint32_t offset;
	uint32_t type;
	char name[BOOT_RAMDISK_NAME_SIZE];
	uint32_t board_id[BOOT_BOARD_ID_COUNT];
};

enum boot_field_type {
	BOOT_FIELD_NUMBER,
	BOOT_FIELD_ADDRESS,
	BOOT_FIELD_OS_VERSION, /* these two share a word */
	BOOT_FIELD_PATCH_LEVEL,
	BOOT_FIELD_TEXT
};

struct boot_field {
	const char *name;
	size_t member; /* its place in struct boot_header */
	enum boot_field_type type;
	unsigned offset;
	unsigned size;
	unsigned more_offset; /* where a text goes on when its field is full */
	unsigned more_size;
};

struct boot_slot {
	enum boot_section section;
	unsigned size_at;
};

/* One version of one kind of image. */
struct boot_layout {
	enum boot_kind kind;
	unsigned version;
	const char *magic;
	unsigned header_size;
	unsigned header_size_at; /* 0 if it is not stored */
	unsigned page_size;      /* 0 if a field gives it */
	bool has_id;
	const struct boot_field *fields;
	size_t field_count;
	const struct boot_slot *slots; /* in the order stored */
	size_t slot_count;
};

/* Fails with "boot-unknown-version". */
MUST_CHECK struct error *boot_layout_find(enum boot_kind kind, uint64_t version,
					  const struct boot_layout **layout);
bool boot_layout_has(const struct boot_layout *layout, enum boot_section section);
/* Fails with "boot-bad-page-size". */
MUST_CHECK struct error *boot_layout_page_size(const struct boot_layout *layout,
					       const struct boot_header *header, uint64_t *size);

/* These take the bytes of a whole header. `out` holds BOOT_MAX_HEADER_SIZE characters. */
uint64_t boot_field_load_number(const struct boot_field *field, const uint8_t *stored);
const char *boot_field_load_text(const struct boot_field *field, const uint8_t *stored, char *out);

/* The member that a field stands for, as an lvalue. */
#define boot_field_number(field, header) (*(uint64_t *)(void *)((char *)(header) + (field)->member))
#define boot_field_text(field, header)                                                             \
	(*(const char **)(void *)((char *)(header) + (field)->member))
