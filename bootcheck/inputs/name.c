/* Decides which partition a file stands for: by its content where that tells, or by its name. */
#include "bootcheck/inputs/inputs.h"
#include "common/str.h"
#include "fsmount/super/super.h"
#include "ramdisk/bootimg/boot_layout.h"

#define TOP_VBMETA "vbmeta"
#define NEWEST_BOOT 4

/* How strongly each sign ties a vbmeta to a chain descriptor. */
enum {
	SIGN_FILE_NAME = 1,
	SIGN_KEY = 2,
	SIGN_DESCRIBES = 2
};

const char *input_slot_in(const char *name)
{
	return str_ends_with(name, "_a") ? "_a" : str_ends_with(name, "_b") ? "_b" : "";
}

static bool stem_is(const struct input *input, const char *name)
{
	return str_equal(str_after(input->stem, name), input_slot_in(input->stem));
}

/* vbmeta_system is expected to describe system. */
static int signs_for(const struct input *input, const struct avb_descriptor *chain)
{
	const struct vbmeta *vbmeta = &input->vbmeta;
	const char *subject = str_after(chain->name, TOP_VBMETA "_");
	bool describes =
		subject && avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASHTREE, subject);

	return (span_equal(chain->value, vbmeta->public_key) ? SIGN_KEY : 0) +
	       (describes ? SIGN_DESCRIBES : 0) +
	       (stem_is(input, chain->name) ? SIGN_FILE_NAME : 0);
}

/* The name under which another vbmeta chains to this one, or NULL. */
static const char *chained_name(const struct inputs *inputs, const struct input *input)
{
	const char *name = NULL;
	/* One key often signs them all, so the key alone does not outweigh the top one's name. */
	int best = stem_is(input, TOP_VBMETA) ? SIGN_KEY : 0;

	vec_each(other, inputs) {
		vec_each(chain, &(*other)->vbmeta.descriptors) {
			if (chain->tag != AVB_TAG_CHAIN || !str_after(chain->name, TOP_VBMETA) ||
			    signs_for(input, chain) <= best)
				continue;
			best = signs_for(input, chain);
			name = chain->name;
		}
	}
	return name;
}

static const char *vbmeta_name(const struct inputs *inputs, const struct input *input)
{
	if (avb_descriptors_find(&input->vbmeta.descriptors, AVB_TAG_CHAIN, NULL))
		return TOP_VBMETA;

	const char *chained = chained_name(inputs, input);

	if (chained)
		return chained;
	return str_after(input->stem, TOP_VBMETA "_") && !stem_is(input, TOP_VBMETA) ? NULL
										     : TOP_VBMETA;
}

static const char *name_in_footer(const struct input *input)
{
	const struct avb_descriptors *list = &input->vbmeta.descriptors;
	const struct avb_descriptor *own =
		avb_descriptors_find(list, AVB_TAG_HASHTREE, NULL)
			?: avb_descriptors_find(list, AVB_TAG_HASH, NULL);

	/* A footer that is the top of a chain describes other partitions too. */
	if (input->kind == INPUT_BOOT || input->kind == INPUT_VENDOR_BOOT)
		own = list->count && list->items->tag == AVB_TAG_HASH ? list->items : NULL;
	return own && *own->name ? own->name : NULL;
}

/* By the header alone, since the image may be large. One that is damaged has no section. */
bool input_has_section(const struct input *input, enum boot_section section)
{
	uint8_t header[BOOT_MAX_HEADER_SIZE] = { 0 };
	const struct boot_layout *layout = NULL;
	size_t size = (size_t)MIN(input->body->size, sizeof(header));
	AUTO(error_release) struct error *error = image_read(input->body, 0, header, size);
	uint32_t version = load_le32(header + BOOT_VERSION_AT);

	/* Some vendors keep a size in the version field of what is otherwise version 0. */
	error = error
			?: boot_layout_find(BOOT_KIND_BOOT, version > NEWEST_BOOT ? 0 : version,
					    &layout);
	for (size_t i = 0; !error && i < layout->slot_count; i++)
		if (layout->slots[i].section == section)
			return load_le32(header + layout->slots[i].size_at);
	return false;
}

/* Three partitions share one header. */
static const char *boot_name(const struct input *input)
{
	if (strstr(input->stem, "recovery") || input_has_section(input, BOOT_RECOVERY_DTBO))
		return "recovery";
	if (strstr(input->stem, "init_boot"))
		return "init_boot";
	return input_has_section(input, BOOT_KERNEL) ? "boot" : "init_boot";
}

/* super_system.img is named after the device that it stands for, but super_raw.img is not. */
static bool is_named_device(const struct input *input)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(error_release) struct error *error = super_read(input->image, 0, &super);

	return !error && str_after(super.devices->name, input->stem);
}

/* NULL if the file's name is all that there is to go by. */
static const char *name_by_content(const struct inputs *inputs, const struct input *input)
{
	if (input->kind == INPUT_VBMETA)
		return vbmeta_name(inputs, input);
	if (input->kind == INPUT_SUPER)
		return input->super_device ? NULL : SUPER_DEFAULT_NAME;
	if (name_in_footer(input))
		return name_in_footer(input);
	if (input->overlays)
		return "dtbo";
	if (input->kind == INPUT_VENDOR_BOOT)
		return strstr(input->stem, "vendor_kernel_boot") ? "vendor_kernel_boot"
								 : "vendor_boot";
	return input->kind == INPUT_BOOT ? boot_name(input) : NULL;
}

struct error *inputs_name(struct inputs *inputs)
{
	vec_each(each, inputs) {
		struct input *input = *each;
		bool stray = input->kind <= INPUT_BLANK && input->origin == INPUT_IN_DIR &&
			     !str_ends_with(input->member->file, ".img");

		if (stray)
			TRY(vec_push(&inputs->passed_over, input->member->path));
		if (input->origin == INPUT_ON_DISK || input->kind > INPUT_PARTITION || stray)
			continue;
		if (input->kind == INPUT_SUPER && input->super_device)
			input->super_device = is_named_device(input);

		const char *name = name_by_content(inputs, input);

		input->partition = input->stem;
		if (name)
			input->partition = TRY_ALLOC(arena_printf(
				&inputs->arena, "%s%s", name,
				input->kind == INPUT_SUPER ? "" : input_slot_in(input->stem)));
	}
	return NULL;
}
