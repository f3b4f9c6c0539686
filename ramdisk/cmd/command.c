/* Turns a header back into mkbootimg's flags. */
#include "ramdisk/cmd/command.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/log.h"
#include "common/str.h"
#include "ramdisk/bootimg/boot_id.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/boot_write.h"
#include "ramdisk/edit/unpack.h"

static const struct {
	const char *field, *flag;
} renamed[] = {
	{ "page_size", "pagesize" },
	{ "kernel_address", "kernel_offset" },
	{ "ramdisk_address", "ramdisk_offset" },
	{ "second_address", "second_offset" },
	{ "tags_address", "tags_offset" },
	{ "dtb_address", "dtb_offset" },
};

static void put_flag(struct buf *out, const char *flag, const char *value)
{
	bool plain = *value;

	for (const char *at = value; *at; at++)
		plain &= isalnum((unsigned char)*at) || strchr("._-", *at);
	buf_printf(out, " --%s%s", flag, *value == '-' ? "=" : " ");
	buf_puts(out, plain ? "" : "'");
	for (const char *at = value; *at; at++)
		buf_printf(out, *at == '\'' ? "'\\%c'" : "%c", *at);
	buf_puts(out, plain ? "" : "'");
}

static void put_field(struct buf *out, const struct boot_image *boot,
		      const struct boot_field *field, json_t *values)
{
	json_t *value = json_object_get(values, field->name);
	const char *flag = field->name;

	for (size_t i = 0; i < ARRAY_SIZE(renamed); i++)
		if (str_equal(flag, renamed[i].field))
			flag = renamed[i].flag;
	if (boot->kind == BOOT_KIND_VENDOR_BOOT && str_equal(flag, "cmdline"))
		flag = "vendor_cmdline";
	if (field->type == BOOT_FIELD_NUMBER)
		buf_printf(out, " --%s %" PRIu64, flag, boot_field_number(field, &boot->header));
	else if (field->type != BOOT_FIELD_TEXT && json_is_string(value))
		put_flag(out, flag, json_string_value(value));
	else if (field->type == BOOT_FIELD_TEXT && *boot_field_text(field, &boot->header))
		put_flag(out, flag, boot_field_text(field, &boot->header));
}

static struct error *put_ramdisk(struct buf *out, const struct boot_image *boot, size_t index)
{
	const struct boot_ramdisk *ramdisk = &boot->ramdisks.items[index];
	AUTO(arena_free) struct arena arena = { 0 };
	const char *name = TRY_ALLOC(unpack_ramdisk_name(boot, index, &arena));
	const char *file =
		ramdisk->data.size ? TRY_ALLOC(arena_printf(&arena, "%s.bin", name)) : "/dev/null";
	bool usual = !index && !*ramdisk->name && ramdisk->type == BOOT_RAMDISK_PLATFORM &&
		     bytes_all_zero(ramdisk->board_id, sizeof(ramdisk->board_id));

	if (!boot_image_has_fragments(boot) || usual) {
		put_flag(out, boot->kind == BOOT_KIND_BOOT ? "ramdisk" : "vendor_ramdisk", file);
		return NULL;
	}
	buf_printf(out, " --ramdisk_type %u", ramdisk->type);
	put_flag(out, "ramdisk_name", ramdisk->name);
	for (size_t i = 0; i < BOOT_BOARD_ID_COUNT; i++)
		if (ramdisk->board_id[i])
			buf_printf(out, " --board_id%zu 0x%x", i, ramdisk->board_id[i]);
	put_flag(out, "vendor_ramdisk_fragment", file);
	return NULL;
}

/* mkbootimg starts from a blank header, and zeroes the address of a section that is absent. */
static struct error *warn_of_differences(const struct boot_file *file, enum boot_id_recipe recipe)
{
	AUTO(buf_free) struct buf made = { 0 };
	struct boot_image fresh = file->boot;

	fresh.stored_header = (struct span){ 0 };
	fresh.id_recipe = recipe;
	fresh.sections[BOOT_SIGNATURE] = (struct span){ 0 };
	if (fresh.kind == BOOT_KIND_BOOT && !fresh.ramdisks.count)
		fresh.header.ramdisk_address = 0;
	if (!fresh.sections[BOOT_SECOND].size)
		fresh.header.second_address = 0;

	AUTO(error_release) struct error *error = boot_image_write(&fresh, &made);

	if (error ||
	    !span_equal((struct span){ made.data, made.size },
			(struct span){ file->boot.stored_header.data, (size_t)file->boot.size }))
		log_warning(
			"the command's image differs from this one, in the id, a GKI signature or "
			"header bytes that no flag sets; repack keeps those");
	if (file->footer.present || file->trailer.size || file->dhtb.present)
		log_warning(
			"the command does not add what surrounds the image, such as an AVB footer");
	return NULL;
}

struct error *command_print(const struct boot_file *file)
{
	const struct boot_image *boot = &file->boot;
	json_auto_t *values = TRY_ALLOC(manifest_header_json(boot));
	AUTO(buf_free) struct buf out = { 0 };
	const struct boot_layout *layout;
	enum boot_id_recipe recipe;

	if (!boot->stored_header.size)
		return error_fault("boot-unknown-format", "%s has no header that mkbootimg writes",
				   boot->name);
	TRY(boot_layout_find(boot->kind, boot->header.version, &layout));
	buf_printf(&out, "mkbootimg --header_version %u%s", layout->version,
		   layout->page_size ? "" : " --base 0");
	for (size_t i = 0; i < layout->field_count; i++)
		put_field(&out, boot, &layout->fields[i], values);
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++)
		if (boot->sections[section].size && section != BOOT_SIGNATURE)
			put_flag(&out,
				 section == BOOT_BOOTCONFIG ? "vendor_bootconfig"
							    : boot_section_name(section),
				 boot_section_name(section));
	for (size_t i = 0; i < boot->ramdisks.count; i++)
		TRY(put_ramdisk(&out, boot, i));
	boot_id_find_recipe(boot, &recipe);
	buf_puts(&out, recipe == BOOT_ID_LINEAGE ? " --lineage_id" : "");
	buf_puts(&out, boot->kind == BOOT_KIND_BOOT ? " --output boot.img"
						    : " --vendor_boot vendor_boot.img");
	TRY(buf_check(&out));
	printf("ramdisk %s\n", buf_text(&out));
	return warn_of_differences(file, recipe == BOOT_ID_LINEAGE ? recipe : BOOT_ID_AOSP);
}
