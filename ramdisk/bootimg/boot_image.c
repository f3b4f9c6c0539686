/* Reads boot images. */
#include "ramdisk/bootimg/boot_image.h"

#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/cpio.h"
#include "ramdisk/archive/wrapper.h"
#include "ramdisk/bootimg/boot_layout.h"

/* Anything smaller in the version field is no size of a device tree, whose header is this long. */
#define DT_MIN_SIZE 40

const char *boot_section_name(enum boot_section section)
{
	static const char *const names[BOOT_SECTION_COUNT] = {
		[BOOT_KERNEL] = "kernel",
		[BOOT_SECOND] = "second",
		[BOOT_DT] = "dt",
		[BOOT_RECOVERY_DTBO] = "recovery_dtbo",
		[BOOT_DTB] = "dtb",
		[BOOT_SIGNATURE] = "signature",
		[BOOT_BOOTCONFIG] = "bootconfig",
		[BOOT_RAMDISKS] = "ramdisk",
		[BOOT_RAMDISK_TABLE] = "ramdisk_table",
	};

	return names[section];
}

const char *boot_ramdisk_type_name(uint32_t type)
{
	static const char *const names[] = { "none", "platform", "recovery", "dlkm" };

	return type < ARRAY_SIZE(names) ? names[type] : NULL;
}

const char *boot_ramdisk_label(const struct boot_ramdisk *ramdisk)
{
	const char *label = *ramdisk->name ? ramdisk->name : boot_ramdisk_type_name(ramdisk->type);

	return label ? label : "unnamed";
}

bool boot_image_has_fragments(const struct boot_image *boot)
{
	return boot->kind == BOOT_KIND_VENDOR_BOOT && boot->header.version >= 4;
}

struct error *boot_image_detect(struct image *image, enum boot_kind *kind)
{
	uint8_t bytes[WRAPPER_MAX_HEADER_SIZE];
	struct span start = { bytes, (size_t)MIN(image->size, sizeof(bytes)) };

	TRY(image_read(image, 0, bytes, start.size));
	if (span_has_at(start, 0, BOOT_MAGIC, BOOT_MAGIC_SIZE))
		*kind = BOOT_KIND_BOOT;
	else if (span_has_at(start, 0, BOOT_VENDOR_MAGIC, BOOT_MAGIC_SIZE))
		*kind = BOOT_KIND_VENDOR_BOOT;
	else if (cpio_detect(start) || compression_detect(start) != COMPRESSION_NONE ||
		 wrapper_holds_ramdisk(start))
		*kind = BOOT_KIND_RAMDISK;
	else
		*kind = BOOT_KIND_UNKNOWN;
	return NULL;
}

struct error *boot_image_load(struct image *image, uint64_t offset, uint64_t size,
			      struct arena *arena, struct span *span)
{
	TRY(image_check_range(image, offset, size));
	if (offset + size > BOOT_MAX_SIZE) {
		struct error *error = error_fault("boot-too-large", "%s is too large", image->name);

		error_wanted(error, "at most %llu bytes", (unsigned long long)BOOT_MAX_SIZE);
		error_found(error, "%llu", (unsigned long long)(offset + size));
		return error;
	}
	uint8_t *data = arena_alloc(arena, (size_t)size + 1);

	if (!data)
		return error_code(ENOMEM, "%s: %llu bytes of it are held in memory", image->name,
				  (unsigned long long)size);
	*span = (struct span){ data, (size_t)size };
	return image_read(image, offset, data, span->size);
}

static struct error *read_fields(const struct boot_layout *layout, const uint8_t *stored,
				 struct boot_image *boot)
{
	char text[BOOT_MAX_HEADER_SIZE];

	boot->header.version = layout->version;
	boot->header.page_size = layout->page_size;
	for (size_t i = 0; i < layout->field_count; i++) {
		const struct boot_field *field = &layout->fields[i];

		if (field->type == BOOT_FIELD_TEXT)
			boot_field_text(field, &boot->header) = TRY_ALLOC(arena_strdup(
				&boot->arena, boot_field_load_text(field, stored, text)));
		else
			boot_field_number(field, &boot->header) =
				boot_field_load_number(field, stored);
	}
	return NULL;
}

/* Where the last section's data ends. Tools differ on whether its padding is stored. */
static uint64_t data_end(const struct boot_layout *layout, const uint8_t *stored, uint64_t page)
{
	uint64_t end = layout->header_size;

	for (size_t i = 0; i < layout->slot_count; i++) {
		uint32_t size = load_le32(stored + layout->slots[i].size_at);

		if (size)
			end = round_up(end, page) + size;
	}
	return end;
}

/* Whether the version field holds the size of device trees, in what is otherwise version 0. */
static bool holds_dt_size(const struct boot_layout *first, const uint8_t *stored, uint64_t size)
{
	uint32_t page = load_le32(stored + BOOT_PAGE_SIZE_AT);

	return load_le32(stored + BOOT_VERSION_AT) >= DT_MIN_SIZE && is_power_of_two(page) &&
	       bytes_all_zero(stored + first->header_size,
			      BOOT_LEGACY_HEADER_SIZE - first->header_size) &&
	       data_end(first, stored, page) <= size;
}

static struct error *find_layout(enum boot_kind kind, const uint8_t *stored, uint64_t size,
				 const struct boot_layout **layout)
{
	if (kind == BOOT_KIND_VENDOR_BOOT)
		return boot_layout_find(kind, load_le32(stored + BOOT_VENDOR_VERSION_AT), layout);
	TRY(boot_layout_find(kind, 0, layout));
	if (holds_dt_size(*layout, stored, size))
		return NULL;
	return boot_layout_find(kind, load_le32(stored + BOOT_VERSION_AT), layout);
}

static struct error *read_sections(struct boot_image *boot, const struct boot_layout *layout,
				   const uint8_t *stored, struct image *image)
{
	uint64_t page;
	struct span whole;

	TRY_IN(boot_layout_page_size(layout, &boot->header, &page), "%s", boot->name);
	uint64_t end = data_end(layout, stored, page);
	uint64_t offset = round_up(layout->header_size, page);

	TRY(image_check_range(image, 0, end));
	boot->size = MIN(round_up(end, page), image->size);
	TRY(boot_image_load(image, 0, boot->size, &boot->arena, &whole));
	boot->stored_header = (struct span){ whole.data, (size_t)MIN(offset, whole.size) };
	for (size_t i = 0; i < layout->slot_count; i++) {
		uint32_t size = load_le32(stored + layout->slots[i].size_at);

		if (size)
			boot->sections[layout->slots[i].section] =
				(struct span){ whole.data + offset, size };
		offset += round_up(size, page);
	}
	return NULL;
}

static struct error *read_fragment(struct boot_image *boot, const uint8_t *stored)
{
	struct boot_table_entry entry;
	struct span all = boot->sections[BOOT_RAMDISKS];
	struct boot_ramdisk ramdisk = { 0 };

	memcpy(&entry, stored, sizeof(entry));
	uint32_t offset = le32toh(entry.offset);
	uint32_t size = le32toh(entry.size);

	if (size && !span_slice(all, offset, size, &ramdisk.data))
		return error_fault("boot-bad-table",
				   "fragment %zu has %u bytes at offset %u of a %zu-byte section",
				   boot->ramdisks.count, size, offset, all.size);
	ramdisk.type = le32toh(entry.type);
	ramdisk.name = TRY_ALLOC(arena_copy(&boot->arena, entry.name, sizeof(entry.name)));
	for (size_t i = 0; i < BOOT_BOARD_ID_COUNT; i++)
		ramdisk.board_id[i] = le32toh(entry.board_id[i]);
	return vec_push(&boot->ramdisks, ramdisk);
}

static struct error *read_fragments(struct boot_image *boot, const uint8_t *stored)
{
	struct span table = boot->sections[BOOT_RAMDISK_TABLE];
	uint32_t count = load_le32(stored + BOOT_TABLE_COUNT_AT);
	uint32_t stride = load_le32(stored + BOOT_TABLE_STRIDE_AT);
	uint64_t total = 0;

	if (count > BOOT_MAX_RAMDISKS)
		return error_fault("boot-bad-table", "%u fragments are more than %d", count,
				   BOOT_MAX_RAMDISKS);
	if (count && (stride < sizeof(struct boot_table_entry) || stride > table.size / count))
		return error_fault("boot-bad-table",
				   "a %zu-byte table cannot hold %u entries of %u bytes",
				   table.size, count, stride);
	for (size_t i = 0; i < count; i++) {
		TRY(read_fragment(boot, table.data + i * stride));
		total += boot->ramdisks.items[i].data.size;
	}
	if (total > boot->sections[BOOT_RAMDISKS].size)
		return error_fault("boot-bad-table", "the fragments overlap");
	return NULL;
}

static struct error *read_with_header(struct boot_image *boot, struct image *image)
{
	uint8_t stored[BOOT_MAX_HEADER_SIZE] = { 0 };
	const struct boot_layout *layout;

	TRY(image_read(image, 0, stored, (size_t)MIN(image->size, sizeof(stored))));
	TRY_IN(find_layout(boot->kind, stored, image->size, &layout), "%s", boot->name);
	TRY(image_check_range(image, 0, layout->header_size));
	TRY(read_fields(layout, stored, boot));
	TRY(read_sections(boot, layout, stored, image));
	if (boot_image_has_fragments(boot))
		TRY_IN(read_fragments(boot, stored), "%s", boot->name);
	return NULL;
}

struct error *boot_image_read(struct boot_image *boot, struct image *image)
{
	struct span *ramdisks = &boot->sections[BOOT_RAMDISKS];

	boot->header.board = boot->header.cmdline = "";
	boot->name = TRY_ALLOC(arena_strdup(&boot->arena, image->name));
	TRY(boot_image_detect(image, &boot->kind));
	if (boot->kind == BOOT_KIND_UNKNOWN)
		return error_fault("boot-unknown-format",
				   "%s is not a boot image, a vendor_boot image or a ramdisk",
				   boot->name);
	if (boot->kind == BOOT_KIND_RAMDISK) {
		boot->size = image->size;
		TRY(boot_image_load(image, 0, image->size, &boot->arena, ramdisks));
	} else {
		TRY(read_with_header(boot, image));
	}
	if (ramdisks->size && !boot->ramdisks.count)
		TRY(vec_push(&boot->ramdisks,
			     (struct boot_ramdisk){ .data = *ramdisks, .name = "" }));
	return NULL;
}

void boot_image_free(struct boot_image *boot)
{
	vec_free(&boot->ramdisks);
	arena_free(&boot->arena);
}
