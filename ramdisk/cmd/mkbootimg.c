/* The mkbootimg verb, with the flags and the output of AOSP's tool. */
#include <stdio.h>

#include "common/cli/interrupt.h"
#include "common/image/offline/output.h"
#include "common/log.h"
#include "common/str.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/boot_values.h"
#include "ramdisk/bootimg/boot_write.h"
#include "ramdisk/cmd/gki_signature.h"
#include "ramdisk/cmd/verbs.h"
#include "ramdisk/edit/host_files.h"

#define FIRST_GKI_VERSION 3
#define SMALLEST_PAGE_SIZE 2048
#define LARGEST_PAGE_SIZE 16384

struct fragment {
	struct boot_ramdisk ramdisk;
	const char *path;
};

static const char *boot_path, *vendor_path, *ramdisk_path, *vendor_ramdisk_path, *acpio_path;
static const char *section_paths[BOOT_RAMDISKS];
static const char *cmdline = "", *vendor_cmdline = "", *board = "", *os_version = "",
		  *patch_level = "";
static struct cli_number version, page_size = { .value = SMALLEST_PAGE_SIZE };
static struct cli_number base = { .value = 0x10000000 };
static struct cli_number kernel_offset = { .value = 0x00008000, .is_offset = true };
static struct cli_number ramdisk_offset = { .value = 0x01000000, .is_offset = true };
static struct cli_number second_offset = { .value = 0x00f00000, .is_offset = true };
static struct cli_number dtb_offset = { .value = 0x01f00000, .is_offset = true };
static struct cli_number tags_offset = { .value = 0x100, .is_offset = true };
static bool print_id, aosp_id, lineage_id;
static struct gki_signer signer;
static VEC(struct fragment) fragments;

/* The flags that describe the next fragment. */
static struct {
	const char *name;
	const char *type;
	struct cli_number board_id[BOOT_BOARD_ID_COUNT];
} next;

/* Turns an error about a flag's value into wrong usage. */
static struct error *as_usage(struct error *error)
{
	if (error)
		error->id = ERROR_USAGE;
	return error;
}

static struct error *take_fragment(const struct cli_option *option, const char *path)
{
	struct boot_ramdisk ramdisk = { .name = next.name };

	if (!next.name)
		return error_usage("--%s needs a --ramdisk_name before it", option->name);
	if (str_equal(next.name, "default"))
		return error_usage("the ramdisk name 'default' is reserved");
	if (fragments.count >= BOOT_MAX_RAMDISKS)
		return error_usage("more than %d fragments", BOOT_MAX_RAMDISKS);
	if (next.type)
		TRY(as_usage(boot_ramdisk_type_parse(next.type, &ramdisk.type)));
	for (size_t i = 0; i < BOOT_BOARD_ID_COUNT; i++) {
		if (next.board_id[i].value > UINT32_MAX)
			return error_usage("--board_id%zu does not fit in 32 bits", i);
		ramdisk.board_id[i] = (uint32_t)next.board_id[i].value;
	}
	memset(&next, 0, sizeof(next));
	return vec_push(&fragments, (struct fragment){ ramdisk, path });
}

static struct error *check_usage(void)
{
	if (!boot_path && !vendor_path)
		return error_usage("give --output, --vendor_boot or both");
	if (str_equal(boot_path, vendor_path))
		return error_usage("--output and --vendor_boot name the same file");
	if (!is_power_of_two(page_size.value) || page_size.value < SMALLEST_PAGE_SIZE ||
	    page_size.value > LARGEST_PAGE_SIZE)
		return error_usage("--pagesize takes 2048, 4096, 8192 or 16384, not %llu",
				   (unsigned long long)page_size.value);
	if (aosp_id && lineage_id)
		return error_usage("--aosp_id and --lineage_id exclude each other");
	if (acpio_path && section_paths[BOOT_RECOVERY_DTBO])
		return error_usage("--recovery_dtbo and --recovery_acpio exclude each other");
	if (!bytes_all_zero(&next, sizeof(next)))
		return error_usage("a fragment's flags must end with --vendor_ramdisk_fragment");
	if (fragments.count && (!vendor_path || version.value < 4))
		return error_usage("fragments need --vendor_boot and --header_version 4");
	if (section_paths[BOOT_DT] && version.value)
		return error_usage("--dt needs --header_version 0");
	if (boot_path && section_paths[BOOT_SECOND] && version.value >= FIRST_GKI_VERSION)
		return error_usage("--second needs a --header_version below 3");
	if (vendor_path && version.value == FIRST_GKI_VERSION && !vendor_ramdisk_path)
		return error_usage("vendor_boot version 3 needs --vendor_ramdisk");
	return NULL;
}

static struct error *start_image(struct boot_image *boot, enum boot_kind kind,
				 struct host_files *files)
{
	const struct boot_layout *layout;

	boot->kind = kind;
	boot->header = (struct boot_header){
		.version = version.value,
		.page_size = page_size.value,
		.kernel_address = base.value + kernel_offset.value,
		.ramdisk_address = base.value + ramdisk_offset.value,
		.second_address = base.value + second_offset.value,
		.tags_address = base.value + tags_offset.value,
		.dtb_address = base.value + dtb_offset.value,
		.board = board,
		.cmdline = kind == BOOT_KIND_BOOT ? cmdline : vendor_cmdline,
	};
	TRY(as_usage(boot_os_version_parse(os_version, &boot->header.os_version)));
	TRY(as_usage(boot_patch_level_parse(patch_level, &boot->header.os_patch_level)));
	TRY(boot_layout_find(kind, version.value, &layout));
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		if (section_paths[section] && boot_layout_has(layout, section))
			TRY(host_files_read(files, section_paths[section],
					    &boot->sections[section]));
	}
	return NULL;
}

static struct error *add_ramdisk(struct boot_image *boot, struct fragment fragment,
				 struct host_files *files)
{
	if (!fragment.path)
		return NULL;
	vec_each(earlier, &boot->ramdisks) {
		if (str_equal(earlier->name, fragment.ramdisk.name))
			return error_usage("two ramdisks are named '%s'", earlier->name);
	}
	TRY(host_files_read(files, fragment.path, &fragment.ramdisk.data));
	return vec_push(&boot->ramdisks, fragment.ramdisk);
}

static struct error *make_vendor_boot(struct boot_image *boot, struct host_files *files,
				      struct buf *out)
{
	struct fragment first = { { .name = "", .type = BOOT_RAMDISK_PLATFORM },
				  vendor_ramdisk_path };

	TRY(start_image(boot, BOOT_KIND_VENDOR_BOOT, files));
	TRY(add_ramdisk(boot, first, files));
	vec_each(fragment, &fragments)
		TRY(add_ramdisk(boot, *fragment, files));
	return boot_image_write(boot, out);
}

static struct error *make_boot(struct boot_image *boot, struct host_files *files, struct buf *out)
{
	static const uint8_t blank_signature[GKI_SIGNATURE_SIZE];
	bool sign = signer.key && signer.algorithm && version.value >= 4;

	TRY(start_image(boot, BOOT_KIND_BOOT, files));
	TRY(add_ramdisk(boot, (struct fragment){ { .name = "" }, ramdisk_path }, files));
	boot->id_recipe = lineage_id ? BOOT_ID_LINEAGE : BOOT_ID_AOSP;
	if (!boot->ramdisks.count || !boot->ramdisks.items[0].data.size)
		boot->header.ramdisk_address = 0;
	if (!boot->sections[BOOT_SECOND].size)
		boot->header.second_address = 0;
	if (version.value == 2 && !boot->sections[BOOT_DTB].size)
		return error_new("header version 2 needs a --dtb that is not empty");
	if (sign)
		boot->sections[BOOT_SIGNATURE] =
			(struct span){ blank_signature, GKI_SIGNATURE_SIZE };
	TRY(boot_image_write(boot, out));
	return sign ? gki_sign(&signer, out) : NULL;
}

/* AOSP's tool drops these without a word, so they must not be errors. */
static void warn_of_unused(const struct boot_image *boot, const struct boot_image *vendor)
{
	for (enum boot_section section = 0; section < BOOT_RAMDISKS; section++) {
		if (section_paths[section] && !boot->sections[section].data &&
		    !vendor->sections[section].data)
			log_warning("%s is left out: no image written here has a %s section",
				    section_paths[section], boot_section_name(section));
	}
	if (ramdisk_path && !boot_path)
		log_warning("%s is left out: --ramdisk needs --output", ramdisk_path);
	if (vendor_ramdisk_path && !vendor_path)
		log_warning("%s is left out: --vendor_ramdisk needs --vendor_boot",
			    vendor_ramdisk_path);
	if (signer.key && !boot->sections[BOOT_SIGNATURE].size)
		log_warning("nothing is signed: that needs --gki_signing_algorithm and version 4");
}

static struct error *open_output(struct output *out, const char *path, const struct buf *bytes,
				 struct host_files *files)
{
	if (!path)
		return NULL;
	TRY(host_files_protect(files, path));
	TRY(output_check_distinct(path, signer.key));
	TRY(output_open(out, path));
	return output_check_room(out, 0, bytes->size);
}

/* The two images belong together, so neither is replaced until both are written. */
static struct error *save_images(const struct buf *boot, const struct buf *vendor,
				 struct host_files *files)
{
	AUTO(output_close) struct output boot_out = OUTPUT_INIT;
	AUTO(output_close) struct output vendor_out = OUTPUT_INIT;

	TRY(open_output(&boot_out, boot_path, boot, files));
	TRY(open_output(&vendor_out, vendor_path, vendor, files));
	if (boot_path)
		TRY(output_append(&boot_out, boot->data, boot->size));
	if (vendor_path)
		TRY(output_append(&vendor_out, vendor->data, vendor->size));

	AUTO(interrupt_release) bool held = interrupt_hold();

	if (boot_path)
		TRY(output_commit(&boot_out));
	return vendor_path ? output_commit(&vendor_out) : NULL;
}

static struct error *run_mkbootimg(UNUSED const struct strvec *operands)
{
	AUTO(host_files_free) struct host_files files = { 0 };
	AUTO(boot_image_free) struct boot_image boot = { 0 };
	AUTO(boot_image_free) struct boot_image vendor = { 0 };
	AUTO(buf_free) struct buf boot_bytes = { 0 };
	AUTO(buf_free) struct buf vendor_bytes = { 0 };
	char id[2 * BOOT_ID_SIZE + 1];

	TRY(check_usage());
	if (acpio_path)
		section_paths[BOOT_RECOVERY_DTBO] = acpio_path;
	if (vendor_path)
		TRY(make_vendor_boot(&vendor, &files, &vendor_bytes));
	if (boot_path)
		TRY(make_boot(&boot, &files, &boot_bytes));
	warn_of_unused(&boot, &vendor);
	TRY(save_images(&boot_bytes, &vendor_bytes, &files));
	if (boot_path && print_id && version.value < FIRST_GKI_VERSION)
		printf("0x%s\n", str_hex(id, boot_bytes.data + BOOT_ID_AT, BOOT_ID_SIZE));
	return NULL;
}

#define BOARD_ID(index, help)                                                                      \
	{                                                                                          \
		"board_id" #index, "NUMBER", help, .number = &next.board_id[index]                 \
	}

static const struct cli_option fragment_options[] = {
	{ "vendor_ramdisk_fragment", "FILE", "Add a fragment, described by the flags before it",
	  .call = take_fragment },
	{ "ramdisk_name", "NAME", "The next fragment's name", .text = &next.name },
	{ "ramdisk_type", "TYPE", "Its type: none, platform, recovery or dlkm",
	  .text = &next.type },
	BOARD_ID(0, "Its board id; the other words are --board_id1 to --board_id15"),
	BOARD_ID(1, NULL),
	BOARD_ID(2, NULL),
	BOARD_ID(3, NULL),
	BOARD_ID(4, NULL),
	BOARD_ID(5, NULL),
	BOARD_ID(6, NULL),
	BOARD_ID(7, NULL),
	BOARD_ID(8, NULL),
	BOARD_ID(9, NULL),
	BOARD_ID(10, NULL),
	BOARD_ID(11, NULL),
	BOARD_ID(12, NULL),
	BOARD_ID(13, NULL),
	BOARD_ID(14, NULL),
	BOARD_ID(15, NULL),
	{ 0 },
};

static const struct cli_option options[] = {
	{ "output", "FILE", "The boot, recovery or init_boot image to write", 'o',
	  .text = &boot_path },
	{ "vendor_boot", "FILE", "The vendor_boot image to write", .text = &vendor_path },
	{ "header_version", "NUMBER", "0 (the default) to 4", .number = &version },
	{ "kernel", "FILE", "The kernel", .text = &section_paths[BOOT_KERNEL] },
	{ "ramdisk", "FILE", "The ramdisk", .text = &ramdisk_path },
	{ "second", "FILE", "The second bootloader", .text = &section_paths[BOOT_SECOND] },
	{ "dtb", "FILE", "The device trees", .text = &section_paths[BOOT_DTB] },
	{ "dt", "FILE", "The device trees of a vendor's version 0",
	  .text = &section_paths[BOOT_DT] },
	{ "recovery_dtbo", "FILE", "Recovery's overlays",
	  .text = &section_paths[BOOT_RECOVERY_DTBO] },
	{ "recovery_acpio", "FILE", "Recovery's ACPI overlays", .text = &acpio_path },
	{ "vendor_ramdisk", "FILE", "The vendor ramdisk", .text = &vendor_ramdisk_path },
	{ "vendor_bootconfig", "FILE", "The bootconfig", .text = &section_paths[BOOT_BOOTCONFIG] },
	{ .include = fragment_options },
	{ "cmdline", "TEXT", "The kernel's command line", .text = &cmdline },
	{ "vendor_cmdline", "TEXT", "The part of it in vendor_boot", .text = &vendor_cmdline },
	{ "board", "NAME", "The board's name", .text = &board },
	{ "os_version", "A.B.C", "The Android version", .text = &os_version },
	{ "os_patch_level", "YYYY-MM", "The security patch level", .text = &patch_level },
	{ "pagesize", "BYTES", "2048 (the default), 4096, 8192 or 16384", .number = &page_size },
	{ "base", "ADDRESS", "What the offsets are added to (0x10000000)", .number = &base },
	{ "kernel_offset", "OFFSET", "Where the kernel is loaded (0x8000)",
	  .number = &kernel_offset },
	{ "ramdisk_offset", "OFFSET", "Likewise the ramdisk (0x1000000)",
	  .number = &ramdisk_offset },
	{ "second_offset", "OFFSET", "Likewise the second bootloader (0xf00000)",
	  .number = &second_offset },
	{ "dtb_offset", "OFFSET", "Likewise the device trees (0x1f00000)", .number = &dtb_offset },
	{ "tags_offset", "OFFSET", "Likewise the kernel's tags (0x100)", .number = &tags_offset },
	{ "id", NULL, "Print the image's id, which versions 0 to 2 have", .flag = &print_id },
	{ "aosp_id", NULL, "Compute it as AOSP's mkbootimg does; the default", .flag = &aosp_id },
	{ "lineage_id", NULL, "Compute it as LineageOS's does, which counts an absent --dt",
	  .flag = &lineage_id },
	{ "gki_signing_algorithm", "NAME", "For the deprecated GKI 2.0 signature",
	  .text = &signer.algorithm },
	{ "gki_signing_key", "PEM", "Its private key", .text = &signer.key },
	{ "gki_signing_signature_args", "TEXT", "More arguments for the signing tool",
	  .text = &signer.arguments },
	{ "gki_signing_avbtool_path", "FILE", "That tool, in place of the avb beside this program",
	  .text = &signer.tool },
	{ 0 },
};

const struct cli_verb ramdisk_mkbootimg_verb = {
	.name = "mkbootimg",
	.summary = "Make a boot, recovery, init_boot or vendor_boot image",
	.example = "ramdisk mkbootimg --header_version 4 --kernel Image --ramdisk ramdisk.img -o "
		   "boot.img",
	.options = options,
	.run = run_mkbootimg,
};
