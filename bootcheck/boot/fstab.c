/* Finds the fstab as the first stage does, making up for a name that the bootloader would give. */
#include "bootcheck/boot/check.h"
#include "bootcheck/system/system.h"
#include "common/str.h"
#include "devnodes/boot_devices.h"

#define ARG_HARDWARE "androidboot.hardware"
#define ARG_SUFFIX "androidboot.fstab_suffix"

static struct error *load(struct check *check)
{
	struct tree root = view_tree(&check->ramdisk);

	fstab_free(&check->fstab);
	return fstab_load_first_stage(&check->fstab, &root, &check->args);
}

/* The suffix that all the files have, or NULL. */
static const char *only_suffix(const struct strvec *files)
{
	const char *only = NULL;

	vec_each(path, files) {
		const char *suffix = str_after(str_basename(*path), "fstab.");

		if (suffix && only && !str_equal(suffix, only))
			return NULL;
		only = suffix ?: only;
	}
	return only;
}

/* What could still supply an fstab, or NULL if the boot would really find none. */
static const char *lacking_input(const struct check *check, const struct strvec *files)
{
	enum arch arch = check->arch ?: check->init.arch;
	bool pc = arch == ARCH_X86_64 || arch == ARCH_X86;

	if (check->init.read && !check->init.android && !files->count)
		return "a sign that /init is Android's";
	if (files->count)
		return check->args_known ? NULL : "the bootloader's arguments";
	if (check->lacks_fstab || check->lacks_init)
		return check->lacks_fstab ?: check->lacks_init;
	return pc || check->device_tree.blobs.count ? NULL : "the device tree";
}

/* Takes over `absence`. */
static struct error *assume_suffix(struct check *check, const char *suffix, struct error *absence)
{
	bool named = bootargs_get(&check->args, ARG_HARDWARE);

	if (named)
		check_note(check, SEVERITY_WARNING, NULL,
			   error_context(absence, "unless the bootloader adds " ARG_SUFFIX));
	else
		error_free(absence);
	TRY(check_assume(check, named ? ARG_SUFFIX : ARG_HARDWARE, suffix,
			 "the only fstab in the ramdisk has that name"));
	check->has_fstab = !check_note(check, SEVERITY_STOPS, NULL, load(check));
	return NULL;
}

static struct error *explain_absence(struct check *check, struct error *given)
{
	AUTO(error_release) struct error *absence = given;
	AUTO(vec_free) struct strvec files = { 0 };
	struct tree root = view_tree(&check->ramdisk);

	TRY(fstab_list_files(&root, &check->arena, &files));
	if (!check->args_known && only_suffix(&files))
		return assume_suffix(check, only_suffix(&files), TAKE(absence));
	if (mode_boots_without_fstab(&check->mode, &root, absence)) {
		check->mode.mounts_fstab = false;
		return NULL;
	}

	const char *lacking = lacking_input(check, &files);

	if (lacking)
		absence = error_context(absence, "without %s", lacking);
	check_note(check, lacking ? SEVERITY_UNCHECKED : SEVERITY_STOPS, NULL, TAKE(absence));
	return NULL;
}

static void check_boot_partition(struct check *check, const char *uuid)
{
	struct disks *disks = &check->storage.disks;
	const char *source = arena_printf(&check->arena, "PARTUUID=%s", uuid);
	struct error *error =
		source ? disks->ops->wait(disks, &(struct strvec){ .items = &source, .count = 1 })
		       : error_no_memory();

	check_note(check, SEVERITY_STOPS, "androidboot.boot_part_uuid", error);
}

/* Only links under the boot devices' own paths are made. */
static void compare_with_boot_devices(struct check *check, const struct boot_devices *devices,
				      const struct fstab_entry *entry)
{
	size_t length;
	const char *disk = boot_devices_in_source(entry->source, &length);
	const char *start = disk ? strchr(disk, '/') + 1 : NULL;
	const char *name =
		start ? arena_copy(&check->arena, start, length - (size_t)(start - disk)) : NULL;

	if (!name || !devices->names.count || boot_devices_has(devices, name))
		return;

	struct error *error =
		error_fault("boot-device-mismatch", "%s:%u: its disk is not a boot device",
			    entry->file, entry->line);

	error_wanted(error, "%s", devices->names.items[0]);
	error_found(error, "%s", name);
	error_fix(error, "use /dev/block/by-name/, or correct androidboot.boot_devices");
	check_note(check, SEVERITY_WARNING, NULL, error);
}

static struct error *check_boot_devices(struct check *check)
{
	AUTO(boot_devices_free) struct boot_devices devices = { 0 };

	TRY(boot_devices_read(&devices, &check->args, &check->fstab.sources));
	if (devices.part_uuid)
		check_boot_partition(check, devices.part_uuid);
	vec_each(entry, &check->fstab)
		compare_with_boot_devices(check, &devices, entry);
	findings_unchecked(&check->findings, "hardware-unknown", NULL,
			   "cannot check offline that a driver finds the disk%s%s",
			   devices.names.count ? " at " : "",
			   devices.names.count ? devices.names.items[0] : "");
	return NULL;
}

struct error *check_fstab(struct check *check)
{
	if (!check->has_ramdisk || check->other_init ||
	    (check->overlay_unknown && check->mode.mounts_fstab))
		return NULL;
	check->ramdisk.items[0].dir = check->mode.inner_root;
	if (check->mode.mounts_fstab) {
		struct error *error = load(check);

		if (error_is(error, "fstab-not-found"))
			TRY(explain_absence(check, error));
		else
			check->has_fstab = !check_note(check, SEVERITY_STOPS, NULL, error);
	}
	if (!check->mode.mounts_fstab)
		TRY(system_check_ramdisk(check));
	return check->has_fstab && check->fstab.count ? check_boot_devices(check) : NULL;
}
