/* The info verb. The report is built once, as JSON, and the text is another view of it. */
#include <stdio.h>
#include <sys/stat.h>

#include "avb/sign/footer_renew.h"
#include "common/log.h"
#include "ramdisk/archive/rootfs.h"
#include "ramdisk/bootimg/arch.h"
#include "ramdisk/bootimg/boot_file.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/dt_table.h"
#include "ramdisk/cmd/command.h"
#include "ramdisk/cmd/outline.h"
#include "ramdisk/cmd/verbs.h"
#include "ramdisk/edit/manifest.h"

static bool as_json, list_files, as_command;

/* Takes over `fault`, which may be NULL. */
static struct error *report_fault(json_t *report, struct error *fault)
{
	if (!fault || !as_json) {
		log_failure(LEVEL_WARNING, fault);
		return NULL;
	}
	json_t *json = json_fault(fault);

	error_free(fault);
	return json_push(json_object_get(report, "faults"), json);
}

static struct error *report_header(json_t *report, const struct boot_image *boot)
{
	const struct boot_layout *layout;
	json_t *sections = json_object_get(report, "sections");
	const uint8_t *start = boot->stored_header.data;
	struct span kernel = boot->sections[BOOT_KERNEL];

	TRY(boot_layout_find(boot->kind, boot->header.version, &layout));
	if (layout->has_id)
		TRY(json_put(json_object_get(report, "header"), "id",
			     json_hex(start + BOOT_ID_AT, BOOT_ID_SIZE)));
	if (layout->header_size_at)
		TRY(json_put(json_object_get(report, "header"), "header_size",
			     json_u64(load_le32(start + layout->header_size_at))));
	for (size_t i = 0; i < layout->slot_count; i++) {
		enum boot_section section = layout->slots[i].section;
		struct span data = boot->sections[section];

		if (data.size)
			TRY(json_put(sections, boot_section_name(section),
				     json_pack("{sI sI}", "offset", (json_int_t)(data.data - start),
					       "size", (json_int_t)data.size)));
	}
	if (!kernel.size)
		return NULL;
	if (wrapper_name(kernel))
		TRY(json_put(json_object_get(sections, "kernel"), "wrapper",
			     json_string(wrapper_name(kernel))));
	return json_put(json_object_get(sections, "kernel"), "arch",
			json_string(arch_name(arch_of_kernel(kernel))));
}

static struct error *report_entry(json_t *files, const struct cpio_entry *entry)
{
	json_t *json = manifest_entry_json(&(struct manifest_entry){ .entry = *entry });

	TRY(json_push(files, json));
	if (S_ISLNK(entry->mode))
		return json_put(json, "target",
				json_text_sized(entry->data.data, entry->data.size));
	return json_put(json, "size", json_u64(entry->data.size));
}

static struct error *report_archive(json_t *archives, const struct initramfs_archive *archive)
{
	json_t *json = json_pack(
		"{ss sI sI}", "compression", compression_name(archive->compression), "size",
		(json_int_t)archive->stored.size, "entries", (json_int_t)archive->cpio.count);

	TRY(json_push(archives, json));
	if (!list_files)
		return NULL;
	TRY(json_put(json, "files", json_array()));
	vec_each(entry, &archive->cpio)
		TRY(report_entry(json_object_get(json, "files"), entry));
	return NULL;
}

/* `rootfs` is NULL if the ramdisks could not be read. */
static struct error *report_ramdisks(json_t *report, const struct boot_image *boot,
				     const struct rootfs *rootfs)
{
	for (size_t i = 0; i < boot->ramdisks.count; i++) {
		struct span data = boot->ramdisks.items[i].data;
		const uint8_t *start = boot->sections[BOOT_RAMDISKS].data;
		json_t *json = manifest_ramdisk_json(boot, i);

		TRY(json_push(json_object_get(report, "ramdisks"), json));
		TRY(json_put(json, "offset", json_integer(data.size ? data.data - start : 0)));
		TRY(json_put(json, "size", json_u64(data.size)));
		if (wrapper_name(data))
			TRY(json_put(json, "wrapper", json_string(wrapper_name(data))));
		TRY(json_put(json, "archives", json_array()));
		if (!rootfs)
			continue;
		vec_each(archive, &rootfs->layers.items[i]->initramfs.archives)
			TRY(report_archive(json_object_get(json, "archives"), archive));
	}
	return NULL;
}

static json_t *init_json(const struct rootfs *rootfs)
{
	const struct rootfs_file *init = rootfs_find(rootfs, "/init", false);
	const struct rootfs_file *program = rootfs_find(rootfs, "/init", true);

	if (!init || !init->layer)
		return json_null();
	return json_pack("{so sI ss}", "from", json_text(init->layer->name), "ramdisk",
			 (json_int_t)init->layer->index, "arch",
			 arch_name(program ? arch_of_elf(program->entry->data) : ARCH_UNKNOWN));
}

/* A recovery boot loads every fragment, and so may start another /init than a normal one. */
static struct error *report_inits(json_t *report, const struct boot_image *boot,
				  const struct rootfs *all)
{
	AUTO(rootfs_free) struct rootfs normal = { 0 };

	if (!boot_image_has_fragments(boot))
		return json_put(report, "init", init_json(all));
	TRY(rootfs_load(&normal, &boot, 1, false));
	TRY(json_put(report, "init", init_json(&normal)));
	return json_put(report, "recovery_init", init_json(all));
}

static struct error *report_footer(json_t *report, const struct boot_file *file)
{
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };
	char key[AVB_KEY_ID_SIZE];

	TRY(report_fault(report, boot_file_verify(file, &vbmeta)));
	const struct avb_descriptor *hash = vbmeta_own_hash(&vbmeta);

	return json_put(
		report, "avb",
		json_pack("{so so so so}", "original_size", json_u64(file->footer.original_size),
			  "partition", json_text(hash ? hash->name : NULL), "algorithm",
			  json_text(vbmeta.algorithm ? vbmeta.algorithm->name : NULL), "key",
			  json_text(vbmeta.public_key.size ? avb_key_id(vbmeta.public_key, key)
							   : NULL)));
}

static struct error *report_table(json_t *report, const char *key, struct span data)
{
	AUTO(dt_table_free) struct dt_table table = { 0 };

	if (!dt_table_detect(data))
		return NULL;
	TRY(report_fault(report, dt_table_parse(&table, data)));
	TRY(json_put(report, key, json_array()));
	vec_each(entry, &table)
		TRY(json_push(json_object_get(report, key),
			      json_pack("{so so so so so so}", "offset", json_u64(entry->offset),
					"size", json_u64(entry->size), "id",
					json_sprintf("0x%08x", entry->id), "revision",
					json_sprintf("0x%08x", entry->revision), "model",
					json_text(dt_blob_text(entry->blob, "model")), "compatible",
					json_text(dt_blob_text(entry->blob, "compatible")))));
	return NULL;
}

static struct error *report_vendor_parts(json_t *report, const struct boot_file *file)
{
	const struct span *sections = file->boot.sections;
	struct error *stale = wrapper_check(sections[BOOT_KERNEL]);

	TRY(report_fault(report, stale ? error_context(stale, "the kernel") : NULL));
	TRY(report_table(report, "dtb_table", sections[BOOT_DTB]));
	TRY(report_table(report, "dtbo_table",
			 file->boot.kind == BOOT_KIND_UNKNOWN ? file->trailer
							      : sections[BOOT_RECOVERY_DTBO]));
	if (!file->dhtb.present)
		return NULL;
	TRY(report_fault(report, dhtb_verify(&file->dhtb, file->image)));
	return json_put(report, "dhtb",
			json_pack("{so so}", "offset", json_u64(file->dhtb.at), "covered_size",
				  json_u64(file->dhtb.covered)));
}

static json_t *start_report(const struct boot_file *file)
{
	const struct boot_image *boot = &file->boot;

	return json_pack("{ss so so so s{} s[] so sn sn s[]}", "kind", boot_kind_name(boot->kind),
			 "size", json_u64(file->image->size), "partition_size",
			 file->partition_size ? json_u64(file->partition_size) : json_null(),
			 "header", manifest_header_json(boot), "sections", "ramdisks",
			 "trailer_size", json_u64(file->trailer.size), "avb", "init", "faults");
}

static struct error *run_info(const struct strvec *operands)
{
	AUTO(boot_file_close) struct boot_file file = { 0 };
	AUTO(rootfs_free) struct rootfs rootfs = { 0 };
	const struct boot_image *boot = &file.boot;

	if (as_command && (as_json || list_files))
		return error_usage("--mkbootimg goes with neither --json nor --list");
	TRY(boot_file_open(&file, operands->items[0], ramdisk_default_images));
	if (as_command)
		return command_print(&file);
	json_auto_t *report = TRY_ALLOC(start_report(&file));
	AUTO(error_release) struct error *unreadable = rootfs_load(&rootfs, &boot, 1, true);

	if (boot->stored_header.size)
		TRY(report_header(report, boot));
	TRY(report_ramdisks(report, boot, unreadable ? NULL : &rootfs));
	if (!unreadable)
		TRY(report_inits(report, boot, &rootfs));
	else if (as_json)
		TRY(report_fault(report, error_copy(unreadable)));
	vec_each(fault, &rootfs.faults)
		TRY(report_fault(report, error_copy(*fault)));
	TRY(report_vendor_parts(report, &file));
	if (file.footer.present)
		TRY(report_footer(report, &file));
	TRY(as_json ? json_print(json_incref(report)) : outline_print(report));
	return TAKE(unreadable);
}

const struct cli_verb ramdisk_info_verb = {
	.name = "info",
	.operands = "IMAGE",
	.summary = "Show what a boot image or a ramdisk holds, and what the kernel would refuse",
	.example = "ramdisk info vendor_boot.img",
	.options =
		(const struct cli_option[]){
			{ "json", NULL, "Print JSON", .flag = &as_json },
			{ "list", NULL, "Also list the files in each ramdisk",
			  .flag = &list_files },
			{ "mkbootimg", NULL,
			  "Print the mkbootimg command that makes the image from `unpack --raw`'s "
			  "files",
			  .flag = &as_command },
			{ 0 },
		},
	.min_operands = 1,
	.max_operands = 1,
	.run = run_info,
};
