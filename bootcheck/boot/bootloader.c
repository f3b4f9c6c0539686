/* Does the bootloader's part: chooses the slot, loads the images and merges the arguments. */
#include "bootcheck/boot/overlays.h"
#include "bootcheck/inputs/images.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "common/text.h"
#include "fsmount/block/logical.h"

#define ARG_SLOT "androidboot.slot_suffix"
#define ARG_SUPER "androidboot.super_partition"

typedef struct error *argument_parser(struct bootargs *args, const char *name, const void *data,
				      size_t size);

static struct error *add_file(struct check *check, const char *path, argument_parser *parse)
{
	AUTO(buf_free) struct buf text = { 0 };

	if (!path)
		return NULL;
	TRY(file_read(path, TEXT_MAX_SIZE, &text));
	return parse(&check->args, path, text.data, text.size);
}

/* How many partitions with something in them each slot has, and how many belong to no slot. */
struct slot_votes {
	unsigned a, b, neither;
};

static void vote(struct slot_votes *votes, const char *name)
{
	const char *slot = input_slot_in(name);

	votes->a += str_equal(slot, "_a");
	votes->b += str_equal(slot, "_b");
	votes->neither += !*slot;
}

static void vote_super(struct slot_votes *votes, struct image *image, uint32_t slot)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(error_release) struct error *error = super_read(image, slot, &super);

	for (size_t i = 0; !error && i < super.partition_count; i++) {
		const char *name = super.partitions[i].name;

		if (logical_is_mapped(&super.partitions[i]) &&
		    !str_equal(input_slot_in(name), super_slot_suffix(!slot)))
			vote(votes, name);
	}
}

/* Sets *reason to why that is the slot, or to NULL if the device has no slots. */
static const char *guess_slot(const struct inputs *inputs, const char **reason)
{
	struct slot_votes votes = { 0 };

	vec_each(each, inputs) {
		const struct input *input = *each;

		if (input->kind == INPUT_SUPER) {
			vote_super(&votes, input->image, 0);
			vote_super(&votes, input->image, 1);
		} else if (input->partition && input->kind != INPUT_BLANK &&
			   (input->origin == INPUT_ON_DISK || *input_slot_in(input->partition))) {
			vote(&votes, input->partition);
		}
	}
	if (!votes.a && !votes.b) {
		*reason = votes.neither ? NULL : "the images would serve either slot";
		return votes.neither ? "" : "_a";
	}
	*reason = !votes.a || !votes.b ? "the only slot with images"
		  : votes.a == votes.b ? "both slots have images"
				       : "the slot with more images";
	return votes.a >= votes.b ? "_a" : "_b";
}

/* The user's files come first, since the first use of an argument counts. */
struct error *check_read_arguments(struct check *check)
{
	bootargs_free(&check->args);
	check->args = (struct bootargs){ 0 };
	TRY(add_file(check, check->options.cmdline, bootargs_add_cmdline));
	return add_file(check, check->options.bootconfig, bootargs_add_bootconfig);
}

static struct error *add_image_arguments(struct check *check, const struct boot_image *boot)
{
	struct span config = boot->sections[BOOT_BOOTCONFIG];
	const char *cmdline = boot->header.cmdline;

	TRY(bootargs_add_cmdline(&check->args, boot->name, cmdline, strlen(cmdline)));
	if (!config.size)
		return NULL;
	return bootargs_add_bootconfig(&check->args, boot->name, config.data,
				       strnlen((const char *)config.data, config.size));
}

/* The slot chooses the images, but their own arguments may then name another. */
static struct error *load_slot(struct check *check, const char *slot)
{
	TRY(check_read_arguments(check));
	TRY(vec_push(&check->args.cmdline, (struct bootarg){ ARG_SLOT, slot }));
	vec_each(loaded, &check->loaded) {
		(*loaded)->input->used = false;
		boot_image_free(&(*loaded)->boot);
	}
	check->loaded.count = 0;
	TRY(images_load(check));
	check->args.cmdline.count--;
	vec_each(loaded, &check->loaded)
		findings_stop(&check->findings, NULL, add_image_arguments(check, &(*loaded)->boot));
	return NULL;
}

/* With vendor_boot version 4 a bootloader uses bootconfig, which /proc/cmdline does not show. */
static struct error *weigh_arguments(struct check *check)
{
	const struct input *vendor = NULL;
	bool android = false;

	TRY(check_read_arguments(check));
	vec_each(arg, &check->args.cmdline)
		android |= str_after(arg->key, "androidboot.") != NULL;
	vec_each(input, &check->inputs)
		vendor = (*input)->kind == INPUT_VENDOR_BOOT ? *input : vendor;
	check->args_known =
		check->options.bootconfig || (check->options.cmdline && (android || !vendor));
	return NULL;
}

static struct error *scan_for_device_trees(struct check *check)
{
	static const enum boot_section sections[] = { BOOT_DTB, BOOT_DT, BOOT_SECOND, BOOT_KERNEL };

	vec_each(input, &check->inputs) {
		struct image *image = (*input)->image;
		struct span blob;

		if ((*input)->kind != INPUT_DEVICE_TREE || (*input)->overlays)
			continue;
		(*input)->used = true;
		TRY(boot_image_load(image, 0, image->size, &check->arena, &blob));
		TRY(device_tree_scan(&check->device_tree, blob));
	}
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++)
		vec_each(loaded, &check->loaded)
			TRY(device_tree_scan(&check->device_tree,
					     (*loaded)->boot.sections[sections[i]]));
	return NULL;
}

static struct error *add_device_tree(struct check *check, const char *slot)
{
	static const struct device_tree nothing;

	TRY(scan_for_device_trees(check));

	struct view_mount mounts[] = {
		{ .target = "", .tree = device_tree_files(&nothing) },
		{ .target = CHECK_DEVICE_TREE, .tree = device_tree_files(&check->device_tree) },
	};
	struct view view = { mounts, ARRAY_SIZE(mounts), 0 };
	struct tree tree = view_tree(&view);

	if (check->device_tree.blobs.count > 1 &&
	    tree_has(&tree, bootargs_device_tree_dir(&check->args)))
		TRY(vec_push(&check->assumptions,
			     "of several device trees, the first with an android node is used"));
	TRY(overlays_apply(check, bootargs_get(&check->args, ARG_SLOT) ?: slot));
	findings_stop(&check->findings, NULL, bootargs_add_device_tree(&check->args, &tree));
	return NULL;
}

/* A retrofit device keeps the metadata in a partition such as system_a. */
static struct error *assume_super(struct check *check)
{
	const char *slot = bootargs_slot_suffix(&check->args);

	if (check->args_known || bootargs_get(&check->args, ARG_SUPER) ||
	    storage_find(&check->storage, SUPER_DEFAULT_NAME))
		return NULL;
	vec_each(input, &check->inputs) {
		const char *name = (*input)->partition;

		if ((*input)->kind != INPUT_SUPER || (*input)->origin != INPUT_ON_DISK ||
		    !str_ends_with(name, slot))
			continue;
		name = TRY_ALLOC(arena_copy(&check->arena, name, strlen(name) - strlen(slot)));
		return check_assume(check, ARG_SUPER, name, "it holds the super's metadata");
	}
	return NULL;
}

struct error *check_bootloader(struct check *check)
{
	const char *reason, *slot = guess_slot(&check->inputs, &reason);

	TRY(weigh_arguments(check));
	TRY(load_slot(check, slot));
	if (bootargs_get(&check->args, ARG_SLOT) &&
	    !str_equal(slot, bootargs_slot_suffix(&check->args)))
		TRY(load_slot(check, TRY_ALLOC(arena_strdup(&check->arena,
							    bootargs_slot_suffix(&check->args)))));
	TRY(add_device_tree(check, slot));
	if (!check->args_known && reason && !bootargs_get(&check->args, ARG_SLOT))
		TRY(check_assume(check, ARG_SLOT, slot, reason));
	TRY(assume_super(check));
	return storage_open_super(&check->storage, &check->findings);
}
