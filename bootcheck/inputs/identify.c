/* Tells an image's kind by its content. */
#include "bootcheck/files/device_tree.h"
#include "bootcheck/inputs/inputs.h"
#include "common/image/gpt.h"
#include "fsmount/fs_probe.h"
#include "fsmount/super/super.h"
#include "ramdisk/archive/compression.h"
#include "ramdisk/archive/cpio.h"
#include "ramdisk/bootimg/arch.h"
#include "ramdisk/bootimg/boot_image.h"
#include "ramdisk/bootimg/boot_layout.h"
#include "ramdisk/bootimg/dt_table.h"

#define START_SIZE 4096U
/* Legacy lz4 yields nothing before the end of its first block. */
#define PACKED_START_SIZE (COMPRESSION_LZ4_BLOCK_SIZE + MIB)
#define OVERLAY_START_SIZE (64 * KIB)
/* Smaller ELF files are programs and modules. */
#define MIN_VMLINUX_SIZE (4 * MIB)

const char *input_kind_name(enum input_kind kind)
{
	static const char *const names[INPUT_KIND_COUNT] = {
		[INPUT_UNKNOWN] = "unknown",     [INPUT_BLANK] = "blank",
		[INPUT_BOOT] = "boot",           [INPUT_VENDOR_BOOT] = "vendor_boot",
		[INPUT_VBMETA] = "vbmeta",       [INPUT_SUPER] = "super",
		[INPUT_PARTITION] = "partition", [INPUT_SUPER_EMPTY] = "super_empty",
		[INPUT_DISK] = "disk",           [INPUT_RAMDISK] = "ramdisk",
		[INPUT_KERNEL] = "kernel",       [INPUT_DEVICE_TREE] = "device_tree",
	};

	return names[kind];
}

static bool is_kernel(struct span start, uint64_t size)
{
	return arch_of_kernel(start) != ARCH_UNKNOWN &&
	       (arch_of_elf(start) == ARCH_UNKNOWN || size >= MIN_VMLINUX_SIZE);
}

/* Data that does not unpack counts as a ramdisk, so that loading it names the damage. */
static struct error *identify_packed(struct input *input)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct span packed, start;

	TRY(boot_image_load(input->image, 0, MIN(input->image->size, PACKED_START_SIZE), &arena,
			    &packed));

	AUTO(error_release)
	struct error *error = compression_unpack_start(packed, START_SIZE, &arena, &start);

	if (error || cpio_detect(start))
		input->kind = INPUT_RAMDISK;
	else if (is_kernel(start, input->image->size))
		input->kind = INPUT_KERNEL;
	return NULL;
}

/* A table holds either trees or overlays. Its name decides if they are compressed. */
static struct error *identify_device_trees(struct input *input)
{
	static const char mark[] = "__overlay__";
	AUTO(buf_free) struct buf start = { 0 };

	TRY(image_load(input->body, 0, MIN(input->body->size, OVERLAY_START_SIZE), &start));

	bool table = dt_table_detect((struct span){ start.data, start.size });

	input->overlays = memmem(start.data, start.size, mark, sizeof(mark)) ||
			  (table && strstr(input->stem, "dtbo"));
	input->kind = table && input->overlays ? INPUT_PARTITION : INPUT_DEVICE_TREE;
	return NULL;
}

static struct error *identify_by_header(struct input *input, struct span start)
{
	enum boot_kind boot;

	TRY(boot_image_detect(input->body, &boot));
	if (boot == BOOT_KIND_BOOT)
		input->kind = INPUT_BOOT;
	else if (boot == BOOT_KIND_VENDOR_BOOT)
		input->kind = INPUT_VENDOR_BOOT;
	else if (span_has_at(start, 0, VBMETA_MAGIC, strlen(VBMETA_MAGIC)))
		input->kind = INPUT_VBMETA;
	else if (dt_table_detect(start))
		return identify_device_trees(input);
	else if (input->origin == INPUT_ON_DISK)
		return NULL;
	else if (cpio_detect(start))
		input->kind = INPUT_RAMDISK;
	else if (boot == BOOT_KIND_RAMDISK)
		return identify_packed(input);
	else if (span_has_at(start, 0, DEVICE_TREE_MAGIC, strlen(DEVICE_TREE_MAGIC)))
		return identify_device_trees(input);
	else if (is_kernel(start, input->image->size))
		input->kind = INPUT_KERNEL;
	return NULL;
}

/*
 * Vendors' directories hold the table as a file of its own, such as gpt_main0.bin, which is no
 * disk.
 */
static struct error *measure_disk(struct input *input, const struct gpt *gpt)
{
	uint64_t start = UINT64_MAX, end = 0;

	vec_each(partition, &gpt->partitions) {
		if (!partition->size)
			continue;
		start = MIN(start, partition->offset);
		end = MAX(end, partition->offset + partition->size);
	}
	if (start < input->image->size)
		return image_check_range(input->image, 0, end);
	input->kind = INPUT_UNKNOWN;
	return NULL;
}

/* A super's damage is found when the boot reads it. */
static struct error *identify_by_tables(struct input *input)
{
	struct super_geometry geometry = { 0 };
	AUTO(gpt_free) struct gpt gpt = { 0 };
	AUTO(error_release) struct error *error = super_read_geometry(input->image, &geometry);
	struct fs_probe fs;

	if (!error_is(error, "super-missing")) {
		input->kind = geometry.empty ? INPUT_SUPER_EMPTY : INPUT_SUPER;
		return NULL;
	}
	TRY(fs_probe(input->image, &fs));
	input->kind = fs.type ? INPUT_PARTITION : fs.wiped ? INPUT_BLANK : INPUT_UNKNOWN;
	if (fs.type || input->origin == INPUT_ON_DISK)
		return NULL;
	error_free(error);
	error = gpt_read(input->image, &gpt);
	if (error_is(error, "gpt-missing"))
		return NULL;
	input->kind = INPUT_DISK;
	return error ? TAKE(error) : measure_disk(input, &gpt);
}

static struct error *read_vbmeta(struct input *input)
{
	struct avb_footer footer;

	input->vbmeta.for_boot = true;
	if (input->kind == INPUT_VBMETA) {
		input->image = input->body;
		TRY(vbmeta_read_bare(&input->vbmeta, input->image));
	} else {
		TRY(avb_footer_read_for_boot(input->image, &footer));
		if (!footer.present)
			return NULL;
		if (input->kind <= INPUT_BLANK || input->kind == INPUT_DEVICE_TREE)
			input->kind = INPUT_PARTITION;
		TRY(vbmeta_read(&input->vbmeta, input->image));
	}
	input->has_vbmeta = true;
	return NULL;
}

struct error *input_identify(struct input *input)
{
	AUTO(buf_free) struct buf start = { 0 };

	if (!input->body->size)
		return NULL;
	TRY(image_load(input->body, 0, MIN(input->body->size, START_SIZE), &start));
	TRY(identify_by_header(input, (struct span){ start.data, start.size }));
	if (input->kind == INPUT_UNKNOWN)
		TRY(identify_by_tables(input));
	return input->kind == INPUT_SUPER || input->kind == INPUT_DISK ? NULL : read_vbmeta(input);
}

bool input_starts_as_image(struct image *image)
{
	static const char *const magics[] = { BOOT_MAGIC, BOOT_VENDOR_MAGIC, VBMETA_MAGIC, "DHTB" };
	char start[BOOT_MAGIC_SIZE];
	struct fs_probe fs;
	AUTO(error_release)
	struct error *error = image_read(image, 0, start, sizeof(start)) ?: fs_probe(image, &fs);

	for (size_t i = 0; !error && i < ARRAY_SIZE(magics); i++)
		if (!memcmp(start, magics[i], strlen(magics[i])))
			return true;
	return !error && fs.type;
}
