/* The tables that describe the boot image headers. */
#include "ramdisk/bootimg/boot_layout.h"

#define MIN_PAGE_SIZE 2048
#define MAX_PAGE_SIZE (128 * 1024)
#define GKI_PAGE_SIZE 4096

#define FIELD(name, type, offset, size)                                                            \
	{                                                                                          \
#name, offsetof(struct boot_header, name), BOOT_FIELD_##type, offset, size, 0, 0   \
	}

/* Only version 2 has the last row. */
static const struct boot_field legacy_fields[] = {
	FIELD(page_size, NUMBER, BOOT_PAGE_SIZE_AT, 4),
	FIELD(kernel_address, ADDRESS, 12, 4),
	FIELD(ramdisk_address, ADDRESS, 20, 4),
	FIELD(second_address, ADDRESS, 28, 4),
	FIELD(tags_address, ADDRESS, 32, 4),
	FIELD(os_version, OS_VERSION, 44, 4),
	FIELD(os_patch_level, PATCH_LEVEL, 44, 4),
	FIELD(board, TEXT, 48, 16),
	{ "cmdline", offsetof(struct boot_header, cmdline), BOOT_FIELD_TEXT, 64, 512, 608, 1024 },
	FIELD(dtb_address, ADDRESS, 1652, 8),
};

static const struct boot_field gki_fields[] = {
	FIELD(os_version, OS_VERSION, 16, 4),
	FIELD(os_patch_level, PATCH_LEVEL, 16, 4),
	FIELD(cmdline, TEXT, 44, 1536),
};

static const struct boot_field vendor_fields[] = {
	FIELD(page_size, NUMBER, 12, 4),        FIELD(kernel_address, ADDRESS, 16, 4),
	FIELD(ramdisk_address, ADDRESS, 20, 4), FIELD(tags_address, ADDRESS, 2076, 4),
	FIELD(dtb_address, ADDRESS, 2104, 8),   FIELD(board, TEXT, 2080, 16),
	FIELD(cmdline, TEXT, 28, 2048),
};

/* The vendors' device trees keep their size where later headers have the version. */
static const struct boot_slot first_slots[] = {
	{ BOOT_KERNEL, 8 },
	{ BOOT_RAMDISKS, 16 },
	{ BOOT_SECOND, 24 },
	{ BOOT_DT, BOOT_VERSION_AT },
};

static const struct boot_slot legacy_slots[] = {
	{ BOOT_KERNEL, 8 },           { BOOT_RAMDISKS, 16 }, { BOOT_SECOND, 24 },
	{ BOOT_RECOVERY_DTBO, 1632 }, { BOOT_DTB, 1648 },
};

static const struct boot_slot gki_slots[] = {
	{ BOOT_KERNEL, 8 },
	{ BOOT_RAMDISKS, 12 },
	{ BOOT_SIGNATURE, 1580 },
};

static const struct boot_slot vendor_slots[] = {
	{ BOOT_RAMDISKS, 24 },
	{ BOOT_DTB, 2100 },
	{ BOOT_RAMDISK_TABLE, 2112 },
	{ BOOT_BOOTCONFIG, 2124 },
};

#define BOOT(version) BOOT_KIND_BOOT, version, BOOT_MAGIC
#define VENDOR_BOOT(version) BOOT_KIND_VENDOR_BOOT, version, BOOT_VENDOR_MAGIC

/* A later version adds rows at the end of its tables, so an earlier one takes the first few. */
static const struct boot_layout layouts[] = {
	{ BOOT(0), 1632, 0, 0, true, legacy_fields, 9, first_slots, 4 },
	{ BOOT(1), 1648, 1644, 0, true, legacy_fields, 9, legacy_slots, 4 },
	{ BOOT(2), BOOT_LEGACY_HEADER_SIZE, 1644, 0, true, legacy_fields, 10, legacy_slots, 5 },
	{ BOOT(3), 1580, 20, GKI_PAGE_SIZE, false, gki_fields, 3, gki_slots, 2 },
	{ BOOT(4), 1584, 20, GKI_PAGE_SIZE, false, gki_fields, 3, gki_slots, 3 },
	{ VENDOR_BOOT(3), 2112, 2096, 0, false, vendor_fields, 7, vendor_slots, 2 },
	{ VENDOR_BOOT(4), 2128, 2096, 0, false, vendor_fields, 7, vendor_slots, 4 },
};

struct error *boot_layout_find(enum boot_kind kind, uint64_t version,
			       const struct boot_layout **layout)
{
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		if (layouts[i].kind == kind && layouts[i].version == version) {
			*layout = &layouts[i];
			return NULL;
		}
	}
	struct error *error = error_fault("boot-unknown-version", "unknown %s header_version %llu",
					  boot_kind_name(kind), (unsigned long long)version);

	error_wanted(error, "%s", kind == BOOT_KIND_BOOT ? "0 to 4" : "3 or 4");
	return error;
}

bool boot_layout_has(const struct boot_layout *layout, enum boot_section section)
{
	for (size_t i = 0; i < layout->slot_count; i++) {
		if (layout->slots[i].section == section)
			return true;
	}
	return false;
}

struct error *boot_layout_page_size(const struct boot_layout *layout,
				    const struct boot_header *header, uint64_t *size)
{
	*size = layout->page_size ? layout->page_size : header->page_size;
	if (is_power_of_two(*size) && *size >= MIN_PAGE_SIZE && *size <= MAX_PAGE_SIZE)
		return NULL;
	struct error *error = error_fault("boot-bad-page-size", "the header's page_size is %llu",
					  (unsigned long long)*size);

	error_wanted(error, "a page size that is a power of two from %d to %d", MIN_PAGE_SIZE,
		     MAX_PAGE_SIZE);
	return error;
}

uint64_t boot_field_load_number(const struct boot_field *field, const uint8_t *stored)
{
	const uint8_t *at = stored + field->offset;

	if (field->type == BOOT_FIELD_OS_VERSION)
		return load_le32(at) >> BOOT_PATCH_LEVEL_BITS;
	if (field->type == BOOT_FIELD_PATCH_LEVEL)
		return load_le32(at) & ((1U << BOOT_PATCH_LEVEL_BITS) - 1);
	return field->size == sizeof(uint64_t) ? load_le64(at) : load_le32(at);
}

const char *boot_field_load_text(const struct boot_field *field, const uint8_t *stored, char *out)
{
	size_t size = strnlen((const char *)stored + field->offset, field->size);
	size_t more = strnlen((const char *)stored + field->more_offset, field->more_size);

	memcpy(out, stored + field->offset, size);
	memcpy(out + size, stored + field->more_offset, more);
	out[size + more] = '\0';
	return out;
}

const char *boot_kind_name(enum boot_kind kind)
{
	static const char *const names[BOOT_KIND_COUNT] = { "unknown", "boot", "vendor_boot",
							    "ramdisk" };

	return names[kind];
}
