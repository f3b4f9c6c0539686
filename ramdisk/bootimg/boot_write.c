/* Writes boot images. */
#include "ramdisk/bootimg/boot_write.h"

#include "common/str.h"
#include "ramdisk/bootimg/boot_id.h"
#include "ramdisk/bootimg/boot_layout.h"

static struct error *too_long(const char *name, size_t limit, size_t size)
{
	struct error *error = error_fault("boot-field-too-long", "%s is too long", name);

	error_wanted(error, "at most %zu bytes", limit);
	error_found(error, "%zu", size);
	return error;
}

static struct error *store_text(const struct boot_field *field, const char *text, uint8_t *stored)
{
	char old[BOOT_MAX_HEADER_SIZE];
	size_t size = strlen(text);
	size_t first = MIN(size, field->size - 1);
	size_t limit = field->size - 1 + (field->more_size ? field->more_size - 1 : 0);

	/* Other tools fill a field to its last byte, or hide data after the text. */
	if (str_equal(text, boot_field_load_text(field, stored, old)))
		return NULL;
	if (size > limit)
		return too_long(field->name, limit, size);
	memset(stored + field->offset, 0, field->size);
	memset(stored + field->more_offset, 0, field->more_size);
	memcpy(stored + field->offset, text, first);
	memcpy(stored + field->more_offset, text + first, size - first);
	return NULL;
}

static struct error *store_field(const struct boot_field *field, const struct boot_header *header,
				 uint8_t *stored)
{
	if (field->type == BOOT_FIELD_TEXT)
		return store_text(field, boot_field_text(field, header), stored);
	uint64_t value = boot_field_number(field, header);

	if (field->type == BOOT_FIELD_OS_VERSION || field->type == BOOT_FIELD_PATCH_LEVEL)
		value = header->os_version << BOOT_PATCH_LEVEL_BITS | header->os_patch_level;
	if (field->size == sizeof(uint64_t))
		store_le64(stored + field->offset, value);
	else if (value <= UINT32_MAX)
		store_le32(stored + field->offset, (uint32_t)value);
	else
		return error_fault("boot-field-too-long", "%s 0x%llx does not fit in 32 bits",
				   field->name, (unsigned long long)value);
	return NULL;
}

static struct error *write_header(const struct boot_image *boot, const struct boot_layout *layout,
				  size_t size, struct buf *out)
{
	uint8_t *stored = TRY_ALLOC(buf_extend(out, size));
	bool vendor = boot->kind == BOOT_KIND_VENDOR_BOOT;

	if (boot->stored_header.size)
		memcpy(stored, boot->stored_header.data, MIN(boot->stored_header.size, size));
	else if (layout->header_size_at)
		store_le32(stored + layout->header_size_at, layout->header_size);
	memcpy(stored, layout->magic, BOOT_MAGIC_SIZE);
	store_le32(stored + (vendor ? BOOT_VENDOR_VERSION_AT : BOOT_VERSION_AT), layout->version);
	for (size_t i = 0; i < layout->field_count; i++)
		TRY(store_field(&layout->fields[i], &boot->header, stored));
	if (boot_image_has_fragments(boot)) {
		store_le32(stored + BOOT_TABLE_COUNT_AT, (uint32_t)boot->ramdisks.count);
		store_le32(stored + BOOT_TABLE_STRIDE_AT, sizeof(struct boot_table_entry));
	}
	return NULL;
}

static struct error *write_table(const struct boot_image *boot, struct buf *out)
{
	uint32_t offset = 0;

	vec_each(ramdisk, &boot->ramdisks) {
		struct boot_table_entry entry = {
			.size = htole32((uint32_t)ramdisk->data.size),
			.offset = htole32(offset),
			.type = htole32(ramdisk->type),
		};
		size_t name_size = strlen(ramdisk->name);

		if (name_size >= sizeof(entry.name))
			return too_long("a ramdisk's name", sizeof(entry.name) - 1, name_size);
		memcpy(entry.name, ramdisk->name, name_size);
		for (size_t i = 0; i < BOOT_BOARD_ID_COUNT; i++)
			entry.board_id[i] = htole32(ramdisk->board_id[i]);
		buf_append(out, &entry, sizeof(entry));
		offset += (uint32_t)ramdisk->data.size;
	}
	return NULL;
}

static struct error *write_section(const struct boot_image *boot, enum boot_section section,
				   struct buf *out)
{
	if (section == BOOT_RAMDISK_TABLE) {
		TRY(write_table(boot, out));
	} else if (section == BOOT_RAMDISKS) {
		vec_each(ramdisk, &boot->ramdisks)
			buf_append(out, ramdisk->data.data, ramdisk->data.size);
	} else {
		buf_append(out, boot->sections[section].data, boot->sections[section].size);
	}
	if (out->size > BOOT_MAX_SIZE)
		return error_fault("boot-too-large", "the image would be over 1 GiB");
	return buf_check(out);
}

static struct error *check_contents(const struct boot_image *boot, const struct boot_layout *layout)
{
	size_t most = boot_image_has_fragments(boot) ? BOOT_MAX_RAMDISKS : 1;

	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		if (boot->sections[section].size && !boot_layout_has(layout, section))
			return error_fault("boot-no-such-section", "%s version %u cannot hold a %s",
					   boot_kind_name(boot->kind), layout->version,
					   boot_section_name(section));
	}
	if (boot->ramdisks.count > most)
		return error_fault("boot-bad-table", "%zu ramdisks are more than the %zu that fit",
				   boot->ramdisks.count, most);
	return NULL;
}

struct error *boot_image_write(const struct boot_image *boot, struct buf *out)
{
	const struct boot_layout *layout;
	uint64_t page;

	if (boot->kind == BOOT_KIND_RAMDISK || boot->kind == BOOT_KIND_UNKNOWN) {
		TRY(check_contents(boot, &(struct boot_layout){ 0 }));
		return write_section(boot, BOOT_RAMDISKS, out);
	}
	TRY(boot_layout_find(boot->kind, boot->header.version, &layout));
	TRY(boot_layout_page_size(layout, &boot->header, &page));
	TRY(check_contents(boot, layout));
	TRY(write_header(boot, layout, (size_t)round_up(layout->header_size, page), out));
	for (size_t i = 0; i < layout->slot_count; i++) {
		const struct boot_slot *slot = &layout->slots[i];
		size_t start = out->size;

		TRY(write_section(boot, slot->section, out));
		store_le32(out->data + slot->size_at, (uint32_t)(out->size - start));
		if (slot->section == BOOT_RECOVERY_DTBO)
			store_le64(out->data + BOOT_DTBO_OFFSET_AT,
				   boot->sections[slot->section].data ? start : 0);
		buf_pad(out, (size_t)page);
	}
	TRY(buf_check(out));
	if (layout->has_id)
		boot_id_update(boot, out->data);
	return NULL;
}

static bool header_equal(const struct boot_header *a, const struct boot_header *b)
{
	return !memcmp(a, b, offsetof(struct boot_header, board)) &&
	       str_equal(a->board, b->board) && str_equal(a->cmdline, b->cmdline);
}

static bool ramdisk_equal(const struct boot_ramdisk *a, const struct boot_ramdisk *b)
{
	return a->type == b->type && str_equal(a->name, b->name) &&
	       !memcmp(a->board_id, b->board_id, sizeof(a->board_id)) &&
	       span_equal(a->data, b->data);
}

bool boot_image_equal(const struct boot_image *a, const struct boot_image *b)
{
	if (a->kind != b->kind || a->ramdisks.count != b->ramdisks.count ||
	    !header_equal(&a->header, &b->header))
		return false;
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		if (!span_equal(a->sections[section], b->sections[section]))
			return false;
	}
	for (size_t i = 0; i < a->ramdisks.count; i++) {
		if (!ramdisk_equal(&a->ramdisks.items[i], &b->ramdisks.items[i]))
			return false;
	}
	return true;
}
