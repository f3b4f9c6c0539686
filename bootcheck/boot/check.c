/* Runs the steps of a check, and reviews the inputs that none of them used. */
#include "bootcheck/boot/check.h"

#include <inttypes.h>

#include "common/str.h"

static struct error *check_resume(struct check *check)
{
	const char *device = bootargs_get(&check->args, MODE_ARG_RESUME);

	if (!device || !*device || bootargs_unlocked(&check->args))
		return NULL;

	struct error *error = error_fault("resume-unverified",
					  "the device is locked, but resumes any hibernation image "
					  "on %s without verifying it",
					  device);

	error_fix(error, "remove " MODE_ARG_RESUME ", unless the kernel authenticates the image");
	findings_warn(&check->findings, NULL, error);
	return NULL;
}

/* A finding with no id or no place of its own gets that of its step. */
static const struct {
	struct error *(*run)(struct check *check);
	const char *subject;
	const char *place;
} steps[] = {
	{ check_bootloader, "arguments-problem", "bootloader" },
	{ check_chain, "avb-problem", "vbmeta" },
	{ check_kernel, "ramdisk-problem", "kernel" },
	{ check_ramdisk, "ramdisk-problem", "ramdisk" },
	{ check_init, "ramdisk-problem", "ramdisk" },
	{ check_modules, "module-problem", "modules" },
	{ check_resume, "arguments-problem", "bootloader" },
	{ check_fstab, "fstab-problem", "fstab" },
	{ check_mounts, "mount-problem", "mounts" },
	{ check_contents, "avb-problem", "partitions" },
};

static struct error *too_large(const struct input *file, const struct input *partition)
{
	struct error *error = error_fault("image-too-large", "it does not fit the partition %s",
					  partition->partition);

	error_wanted(error, "at most %" PRIu64 " bytes", partition->image->size);
	error_found(error, "%" PRIu64 " bytes", file->image->size);
	error_fix(error, "make the image smaller, or give its footer the partition's size");
	return error;
}

static void compare_with_disk(struct check *check, const struct input *file)
{
	vec_each(each, &check->inputs) {
		const struct input *partition = *each;
		const char *rest = partition->origin == INPUT_ON_DISK
					   ? str_after(partition->partition, file->partition)
					   : NULL;

		if ((str_equal(rest, "") || str_equal(rest, bootargs_slot_suffix(&check->args))) &&
		    file->image->size > partition->image->size)
			findings_stop(&check->findings, file->image->name,
				      too_large(file, partition));
	}
}

/*
 * Only a mount reads a filesystem's size. A vendor's directory may hold images that come in pieces.
 */
static void review_unused_filesystem(struct check *check, const struct input *file)
{
	struct fs_probe fs;

	check_note(check,
		   file->origin == INPUT_NAMED ? check_unmounted_severity(check) : SEVERITY_WARNING,
		   NULL, fs_probe(file->image, &fs) ?: image_check_range(file->image, 0, fs.size));
}

static void review_file(struct check *check, const struct input *file)
{
	const char *place = file->image->name;

	if (file->partition && file->kind > INPUT_BLANK && !file->super_device)
		compare_with_disk(check, file);
	if (file->used || file->kind == INPUT_DISK)
		return;
	if (file->kind == INPUT_PARTITION)
		review_unused_filesystem(check, file);
	if (file->kind <= INPUT_BLANK && file->origin == INPUT_NAMED)
		findings_unchecked(&check->findings, "input-unknown", place,
				   "its content is of no kind that bootcheck knows");
	else if (file->kind > INPUT_BLANK)
		findings_unchecked(
			&check->findings, "input-unused", place, "this boot does not use it%s",
			str_after(file->partition ?: "", "recovery") ? "; see --recovery" : "");
}

struct error *check_run(struct check *check, const struct strvec *paths)
{
	findings_collect(&check->findings, "input-problem");
	TRY(inputs_open(&check->inputs, paths, check->options.deep, &check->findings));
	check->storage = storage_of(&check->inputs, &check->args);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		findings_collect(&check->findings, steps[i].subject);
		check->findings.place = steps[i].place;
		TRY(steps[i].run(check));
	}
	vec_each(input, &check->inputs)
		if ((*input)->origin != INPUT_ON_DISK)
			review_file(check, *input);
	return NULL;
}

void check_free(struct check *check)
{
	plan_free(&check->plan);
	fstab_free(&check->fstab);
	vec_free(&check->ramdisk);
	vec_free(&check->modules_loaded);
	error_free(check->modules.tolerated);
	rootfs_free(&check->rootfs);
	kernel_free(&check->kernel);
	avb_trust_free(&check->trust);
	device_tree_free(&check->device_tree);
	vec_each(loaded, &check->loaded)
		boot_image_free(&(*loaded)->boot);
	vec_free(&check->loaded);
	bootargs_free(&check->args);
	storage_close(&check->storage);
	inputs_close(&check->inputs);
	vec_free(&check->assumptions);
	findings_free(&check->findings);
	arena_free(&check->arena);
}
