/* The verbs that change an existing image: unpack, repack and inject. */
#include <stdio.h>

#include "common/image/container/firmware.h"
#include "common/log.h"
#include "common/str.h"
#include "ramdisk/cmd/verbs.h"
#include "ramdisk/edit/inject.h"
#include "ramdisk/edit/unpack.h"

#define MAX_COMPANIONS 7

static const char *output_path, *key_path, *init_path;
static struct cli_number partition_size;
static struct strvec companions;
static bool raw, recovery;

static const struct cli_option save_options[] = {
	{ "output", "IMAGE", "The image to write", 'o', .required = true, .text = &output_path },
	{ "key", "PEM", "The private key for a signed AVB footer", .text = &key_path },
	{ "partition-size", "SIZE", "The room for the image, if the old one does not show it",
	  .number = &partition_size },
	{ "partition_size", "SIZE", NULL, .number = &partition_size },
	{ 0 },
};

const char *const ramdisk_default_images[] = { "boot", "init_boot", "vendor_boot", "recovery",
					       NULL };

static struct boot_edit save_settings(void)
{
	return (struct boot_edit){ .partition_size = partition_size.value, .key_path = key_path };
}

static struct error *run_unpack(const struct strvec *operands)
{
	AUTO(boot_file_close) struct boot_file file = { 0 };
	AUTO(vbmeta_free) struct vbmeta vbmeta = { 0 };

	TRY(boot_file_open(&file, operands->items[0], ramdisk_default_images));
	log_failure(LEVEL_WARNING, dhtb_verify(&file.dhtb, file.image));
	if (file.footer.present)
		log_failure(LEVEL_WARNING, boot_file_verify(&file, &vbmeta));
	return unpack_image(&file, operands->items[1], raw);
}

const struct cli_verb ramdisk_unpack_verb = {
	.name = "unpack",
	.operands = "IMAGE DIR",
	.summary = "Take a boot image or a ramdisk apart into files and a manifest",
	.example = "ramdisk unpack boot.img work",
	.options =
		(const struct cli_option[]){
			{ "raw", NULL, "Leave each ramdisk as one file", .flag = &raw },
			{ 0 },
		},
	.min_operands = 2,
	.max_operands = 2,
	.run = run_unpack,
};

static struct error *run_repack(const struct strvec *operands)
{
	return repack_image(operands->items[0], save_settings(), output_path);
}

const struct cli_verb ramdisk_repack_verb = {
	.name = "repack",
	.operands = "DIR",
	.summary = "Put an unpacked image together again, with your edits",
	.example = "ramdisk repack work -o new-boot.img",
	.options = save_options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run_repack,
};

struct image_set {
	struct boot_file files[MAX_COMPANIONS + 1];
	const struct boot_image *images[MAX_COMPANIONS + 1];
	size_t count;
};

static void image_set_free(struct image_set *set)
{
	for (size_t i = 0; i < set->count; i++)
		boot_file_close(&set->files[i]);
}

static struct error *image_set_add(struct image_set *set, const char *path,
				   const char *const *defaults)
{
	if (set->count == ARRAY_SIZE(set->files))
		return error_usage("--with can be given at most %d times", MAX_COMPANIONS);
	struct boot_file *file = &set->files[set->count];

	set->images[set->count++] = &file->boot;
	TRY(boot_file_open(file, path, defaults));
	return output_check_distinct(output_path, firmware_image_origin(file->image));
}

static struct error *run_inject(const struct strvec *operands)
{
	static const char *const suppliers[] = { "recovery", "init_boot", "boot", NULL };
	static const char *const companion[] = { "vendor_boot", NULL };
	AUTO(image_set_free) struct image_set set = { 0 };
	AUTO(buf_free) struct buf supplier = { 0 };

	TRY(image_set_add(&set, operands->items[0], suppliers + !recovery));
	vec_each(path, &companions) {
		TRY(output_check_distinct(output_path, *path));
		TRY(image_set_add(&set, *path, companion));
	}
	struct inject_request request = {
		.file = &set.files[0],
		.images = set.images,
		.image_count = set.count,
		.recovery = recovery,
		.init_path = init_path,
		.settings = save_settings(),
		.output_path = output_path,
	};

	TRY(inject_init(&request, &supplier));
	if (set.count == 1 && set.files[0].boot.kind == BOOT_KIND_VENDOR_BOOT)
		log_warning(
			"an /init in boot or init_boot would override this one; check with --with");
	if (!str_equal(output_path, "-"))
		printf("replaced /init of %s\n", buf_text(&supplier));
	return NULL;
}

const struct cli_verb ramdisk_inject_verb = {
	.name = "inject",
	.operands = "IMAGE",
	.summary = "Put Kindling's first stage in place of an image's /init",
	.example = "ramdisk inject init_boot.img --with vendor_boot.img -o patched.img",
	.options =
		(const struct cli_option[]){
			{ .include = save_options },
			{ "init", "FILE", "Use this program, not the installed first stage",
			  .text = &init_path },
			{ "with", "IMAGE",
			  "Another image that is loaded along with it; may be repeated",
			  .list = &companions },
			{ "recovery", NULL, "Replace the /init of a boot into recovery",
			  .flag = &recovery },
			{ 0 },
		},
	.min_operands = 1,
	.max_operands = 1,
	.run = run_inject,
};
