/* Does the kernel's part: unpacks the ramdisks and starts /init, which chooses the mode. */
#include <sys/stat.h>

#include "bootcheck/boot/drivers.h"
#include "bootcheck/system/program.h"
#include "common/str.h"

#define ARG_FORCE_NORMAL "androidboot.force_normal_boot"
#define MAX_DROPPED_SHOWN 5U
#define SHOWN_START_SIZE 8U
#define OS_MAJOR_SHIFT 14

static struct error *find_kernel(struct check *check, struct span *image)
{
	vec_each(loaded, &check->loaded) {
		if ((*loaded)->kernel_used && (*loaded)->boot.sections[BOOT_KERNEL].size) {
			*image = (*loaded)->boot.sections[BOOT_KERNEL];
			check->kernel_source = (*loaded)->boot.name;
		}
	}
	vec_each(each, &check->inputs) {
		struct input *input = *each;

		if (input->kind != INPUT_KERNEL ||
		    (check->kernel_source && input->origin != INPUT_NAMED))
			continue;
		input->used = true;
		check->kernel_source = input->image->name;
		return boot_image_load(input->image, 0, input->image->size, &check->arena, image);
	}
	return NULL;
}

struct error *check_kernel(struct check *check)
{
	struct span image = { 0 };

	TRY(find_kernel(check, &image));
	if (image.size)
		TRY(kernel_read(&check->kernel, image));
	check->arch = check->kernel.arch;
	if (image.size && !check->kernel.release)
		findings_unchecked(&check->findings, "kernel-unknown", check->kernel_source,
				   "no Linux kernel could be unpacked from it");
	vec_each(loaded, &check->loaded)
		if ((*loaded)->boot.sections[BOOT_BOOTCONFIG].size)
			drivers_check_bootconfig(check, (*loaded)->boot.name);
	return NULL;
}

static struct error *mode_in_ramdisk(const struct tree *tree, const char *path, uint32_t *mode)
{
	const struct rootfs_file *file = rootfs_find(tree->context, path, false);

	*mode = file && file->entry ? file->entry->mode : 0;
	return NULL;
}

static void note_dropped(struct check *check)
{
	const struct strvec *dropped = &check->rootfs.dropped;
	AUTO(buf_free) struct buf names = { 0 };

	if (!dropped->count)
		return;

	struct error *error =
		error_fault("ramdisk-dropped",
			    "the kernel cannot create %zu of the ramdisk's paths", dropped->count);

	buf_join(&names,
		 &(struct strvec){ dropped->items, MIN(dropped->count, MAX_DROPPED_SHOWN), 0 },
		 " ");
	error_found(error, "%s", buf_text(&names));
	error_fix(error, "list each directory in the archive before the files in it");
	check_note(check, SEVERITY_WARNING, NULL, error);
}

/* What starts as no ramdisk does may be in a wrapper that the bootloader takes off. */
static bool has_unread_layer(struct check *check)
{
	bool any = false;

	vec_each(layer, &check->rootfs.layers) {
		struct span rest = (*layer)->initramfs.rest;
		char start[2 * SHOWN_START_SIZE + 1];

		if ((*layer)->initramfs.archives.count || bytes_all_zero(rest.data, rest.size))
			continue;
		check_note(check, SEVERITY_WARNING, (*layer)->name, wrapper_check(rest));
		findings_unchecked(
			&check->findings, "ramdisk-unread", (*layer)->name,
			"its ramdisk starts with %s, which is no cpio, compression or sound "
			"wrapper; unless the bootloader unwraps it, the kernel cannot read it",
			str_hex(start, rest.data, MIN(rest.size, SHOWN_START_SIZE)));
		any = true;
	}
	return any;
}

static struct error *unpack(struct check *check)
{
	AUTO(vec_free) VEC(const struct boot_image *) images = { 0 };

	vec_each(loaded, &check->loaded)
		if ((*loaded)->ramdisk_used && (*loaded)->boot.ramdisks.count)
			TRY(vec_push(&images, &(*loaded)->boot));
	if (!images.count) {
		findings_unchecked(&check->findings, "ramdisk-not-given", NULL,
				   "no ramdisk was given, so /init, the modules and the fstab were "
				   "not checked");
		return NULL;
	}
	if (check_note(check, SEVERITY_STOPS, NULL,
		       rootfs_load(&check->rootfs, images.items, images.count, check->recovery)))
		return NULL;
	check->has_ramdisk = check->rootfs.layers.count && !has_unread_layer(check);
	if (!check->has_ramdisk)
		return NULL;
	vec_each(fault, &check->rootfs.faults) {
		const struct rootfs_layer *last =
			check->rootfs.layers.items[check->rootfs.layers.count - 1];
		/* The kernel has unpacked all that comes before trailing junk. */
		bool junk = error_is(*fault, "ramdisk-junk") &&
			    str_after(str_after((*fault)->message, last->name) ?: "", ": ");

		check_note(check, junk ? SEVERITY_WARNING : SEVERITY_STOPS, NULL,
			   error_copy(*fault));
	}
	note_dropped(check);
	vec_each(layer, &check->rootfs.layers)
		vec_each(archive, &(*layer)->initramfs.archives)
			drivers_check_ramdisk(check, (*layer)->name, archive->compression);
	return NULL;
}

static void check_mode(struct check *check)
{
	const struct mode *mode = &check->mode;
	struct error *error;

	if (mode->console_refused && check->init.first_stage)
		check_note(check, SEVERITY_WARNING, NULL, mode_console_refusal());
	if (mode->mounts_fstab != check->recovery || (check->recovery && check->lacks_init))
		return;
	error = error_fault("mode-unexpected", "this is a %s boot: %s",
			    check->recovery ? "normal" : "recovery", mode->reason);
	if (check->recovery)
		error_fix(error,
			  "load a ramdisk with /system/bin/recovery, without " ARG_FORCE_NORMAL);
	else
		error_fix(error,
			  "for a normal boot pass " ARG_FORCE_NORMAL "=1; to check recovery, "
			  "use --recovery");
	check_note(check, SEVERITY_WARNING, NULL, error);
}

struct error *check_ramdisk(struct check *check)
{
	TRY(unpack(check));
	if (!check->has_ramdisk)
		return NULL;

	struct tree files = rootfs_tree(&check->rootfs);

	if (!check->args_known && !check->recovery && tree_has(&files, MODE_NORMAL_ROOT) &&
	    !bootargs_get(&check->args, ARG_FORCE_NORMAL))
		TRY(check_assume(check, ARG_FORCE_NORMAL, "1",
				 "the ramdisk has " MODE_NORMAL_ROOT));
	check->mode = mode_choose(&check->args, &files);
	TRY(vec_push(&check->ramdisk, (struct view_mount){ .target = "",
							   .tree = files,
							   .mode = mode_in_ramdisk,
							   .writable = true }));
	return vec_push(&check->ramdisk,
			(struct view_mount){ .target = CHECK_DEVICE_TREE,
					     .tree = device_tree_files(&check->device_tree) });
}

/* Archives spell it "init", "/init" or "./init". */
static const char *from_root(const char *path)
{
	path = str_after(path, "./") ?: path;
	return path + strspn(path, "/");
}

static const struct cpio_entry *program_in(const struct rootfs_layer *layer, const char *path)
{
	vec_each(archive, &layer->initramfs.archives)
		vec_each(entry, &archive->cpio)
			if (str_equal(from_root(entry->path), from_root(path)) &&
			    S_ISREG(entry->mode))
				return entry;
	return NULL;
}

/* A link to recovery's init is replaced on every GKI device, so only a program counts. */
static void note_overridden(struct check *check, const char *path, const struct rootfs_file *winner)
{
	vec_each(layer, &check->rootfs.layers) {
		const struct cpio_entry *loser = program_in(*layer, path);

		if (!loser || *layer == winner->layer ||
		    span_equal(loser->data, winner->entry->data))
			continue;

		struct error *error = error_fault("init-overridden", "its %s never runs", path);

		error_found(error, "the one from %s, which is loaded later", winner->layer->name);
		error_fix(error, "patch that image; ramdisk inject finds the right one");
		check_note(check, SEVERITY_WARNING, (*layer)->name, error);
	}
}

/* Why the first stage's rules say nothing of this /init, or NULL. */
static const char *why_other_init(const struct check *check)
{
	struct tree files = rootfs_tree(&check->rootfs);
	bool old = tree_has(&files, "/init.rc");

	if (check->init.script)
		return "is a script";
	vec_each(loaded, &check->loaded) {
		uint64_t major = (*loaded)->boot.header.os_version >> OS_MAJOR_SHIFT;

		old |= major && major < 10;
	}
	return old && !check->init.android ? "is from before Android 10" : NULL;
}

static struct error *weigh_init(struct check *check)
{
	const char *why = check->init.read ? why_other_init(check) : NULL;

	check->other_init = why;
	if (why)
		findings_unchecked(
			&check->findings, "init-unknown", check->init.source,
			"%s %s, so the modules, the fstab and the mounts were not checked",
			check->init.path, why);
	else
		check_mode(check);
	if (why || !check->init.read || check->init.first_stage)
		return NULL;
	return vec_push(&check->assumptions,
			"/init is not Kindling's, but acts as Android 15 QPR2's does");
}

struct error *check_init(struct check *check)
{
	const char *path = bootargs_get(&check->args, "rdinit") ?: "/init";

	if (!check->has_ramdisk)
		return NULL;

	const struct rootfs_file *file = rootfs_find(&check->rootfs, path, false);

	if (!file && (check->lacks_init || bootargs_get(&check->args, "root"))) {
		findings_unchecked(&check->findings, "ramdisk-not-given", NULL,
				   "these ramdisks have no %s; it would come from %s", path,
				   check->lacks_init ?: "the partition that root= names");
		return weigh_init(check);
	}
	if (file && file->layer) {
		check->init.source = file->layer->name;
		note_overridden(check, path, file);
	}
	program_note(check, check->init.source,
		     program_check(check, &check->ramdisk, path, &check->init));
	return weigh_init(check);
}
