/* A table of the drivers that a first stage may need, and of how to tell that each is there. */
#include "bootcheck/boot/drivers.h"

#include <ctype.h>
#include <limits.h>

#include "avb/verity_table.h"
#include "common/str.h"

struct driver {
	const char *name;   /* a filesystem's type, a hash's name, or our own */
	const char *option; /* as for kernel_has */
	const char *mark;
	const char *module; /* or the start of the names of several that would do; or NULL */
	const char *file;   /* the module's, where that is spelled otherwise */
	bool mark_is_variable;
};

/* SHA-1 and SHA-256 are taken for granted. */
static const struct driver drivers[] = {
	{ "ext4", "EXT4_FS", "ext4_inode_cache", .module = "ext4" },
	{ "erofs", "EROFS_FS", "erofs_inode", .module = "erofs" },
	{ "f2fs", "F2FS_FS", "f2fs_inode_cache", .module = "f2fs" },
	{ "squashfs", "SQUASHFS", "squashfs_inode_cache", .module = "squashfs" },
	{ "vfat", "VFAT_FS", "fat_inode_cache", .module = "vfat" },
	{ "overlay", "OVERLAY_FS", "ovl_inode", .module = "overlay" },
	{ "device-mapper", "BLK_DEV_DM", "device-mapper: ioctl", "dm_mod", .file = "dm-mod" },
	{ "dm-verity", "DM_VERITY", "kverityd", "dm_verity", .file = "dm-verity" },
	{ "dm-snapshot", "DM_SNAPSHOT", "snapshot-merge", "dm_snapshot", .file = "dm-snapshot" },
	{ "dm-user", "DM_USER", "dm-user/%s", "dm_user", .file = "dm-user" },
	{ "ublk", "BLK_DEV_UBLK", "ublk-control", .module = "ublk_drv" },
	{ "dm-verity FEC", .option = "DM_VERITY_FEC" },
	{ "sha512", NULL, "sha512-", "sha512", .mark_is_variable = true },
	{ "blake2b-256", NULL, "blake2b-256-", "blake2b", .mark_is_variable = true },
};

void drivers_check_bootconfig(struct check *check, const char *place)
{
	if (kernel_has(&check->kernel, "BOOT_CONFIG", "Load bootconfig") != KERNEL_NO)
		return;

	struct error *error = error_fault(
		"kernel-no-bootconfig", "the kernel ignores its bootconfig, which this check uses");

	error_fix(error, "set CONFIG_BOOT_CONFIG=y, or move the arguments to the command line");
	check_note(check, SEVERITY_WARNING, place, error);
}

void drivers_check_ramdisk(struct check *check, const char *place, enum compression compression)
{
	const char *name = compression_name(compression);
	char option[sizeof("RD_BZIP2")] = "RD_";

	if (compression == COMPRESSION_NONE || compression == COMPRESSION_LZ4_FRAME)
		return;
	for (size_t i = 0; name[i]; i++)
		option[strlen("RD_") + i] = (char)toupper((unsigned char)name[i]);

	enum kernel_answer answer = kernel_has(&check->kernel, option, NULL);

	if (answer == KERNEL_UNKNOWN && check->kernel.release)
		findings_unchecked(
			&check->findings, "kernel-unknown", check->kernel_source,
			"the kernel has no embedded configuration, so CONFIG_%s was not checked",
			option);
	if (answer != KERNEL_NO)
		return;

	struct error *error =
		error_fault("ramdisk-no-decompressor", "the kernel cannot unpack %s", name);

	error_wanted(error, "CONFIG_%s=y", option);
	error_fix(error, "compress the ramdisk as the stock one is");
	check_note(check, SEVERITY_STOPS, place, error);
}

static bool is_loaded(const struct check *check, const struct driver *driver)
{
	vec_each(name, &check->modules_loaded) {
		const char *rest = driver->module ? str_after(*name, driver->module) : NULL;

		if (rest && (!*rest || *rest == '_'))
			return true;
	}
	return false;
}

/* Nobody builds a module of what is built in. */
static bool is_shipped(const struct check *check, const struct driver *driver)
{
	struct tree files = rootfs_tree(&check->rootfs);
	char path[PATH_MAX];
	AUTO(error_release)
	struct error *error = str_format(path, sizeof(path), "%s/%s.ko",
					 *check->modules.dir ? check->modules.dir : MODULE_ROOT,
					 driver->file ?: driver->module ?: "");

	return !error && driver->module && tree_has(&files, path);
}

static struct error *missing(const struct driver *driver, const char *id)
{
	struct error *error = error_fault(id, "the kernel has no driver for %s", driver->name);

	if (driver->option)
		error_wanted(error, "CONFIG_%s=y%s", driver->option,
			     driver->module ? ", or its module loaded" : "");
	if (driver->module)
		error_fix(error,
			  "put the %s module in the ramdisk and in modules.load, or build it in",
			  driver->module);
	return error;
}

static struct error *need(struct check *check, const char *name, const char *id)
{
	const struct driver *driver = drivers;

	while (!str_equal(driver->name, name))
		if (++driver == drivers + ARRAY_SIZE(drivers))
			return NULL;
	if (is_loaded(check, driver))
		return NULL;

	enum kernel_answer answer = kernel_has(&check->kernel, driver->option, driver->mark);

	if (answer == KERNEL_NO && driver->mark_is_variable && check->kernel.constants_only)
		answer = KERNEL_UNKNOWN;
	if (answer == KERNEL_NO || (answer == KERNEL_UNKNOWN && is_shipped(check, driver)))
		return missing(driver, id);
	if (answer == KERNEL_UNKNOWN && check->kernel.release)
		findings_unchecked(&check->findings, "kernel-unknown", check->kernel_source,
				   "cannot tell from the kernel image whether it has %s",
				   driver->name);
	return NULL;
}

/* The modules after the one at fault were not tried, or lie in an image that is lacking. */
static bool modules_unknown(const struct check *check)
{
	return check->modules_stop ||
	       (check->lacks_fstab && !check->modules_loaded.count && !check->modules.tolerated &&
		!inputs_have_disk(&check->inputs));
}

struct error *drivers_check_snapshot(struct check *check, enum snapshot_stack stack)
{
	if (modules_unknown(check))
		return NULL;
	if (stack != STACK_KERNEL)
		TRY(need(check, stack == STACK_UBLK ? "ublk" : "dm-user", "kernel-no-driver"));
	return stack < STACK_DM_USER ? need(check, "dm-snapshot", "kernel-no-driver") : NULL;
}

struct error *drivers_check_mount(struct check *check, const struct plan_mount *mount)
{
	const struct avb_descriptor *hashtree = mount->verdict.hashtree;
	const struct fstab_entry *entry = mount->chosen ?: mount->entries;

	if (hashtree && check->kernel.page_size_known)
		TRY(avb_hashtree_check_page(hashtree, check->kernel.page_size));
	if (modules_unknown(check))
		return NULL;
	if (fstab_is_logical(entry) || hashtree)
		TRY(need(check, "device-mapper", "kernel-no-driver"));
	if (hashtree) {
		TRY(need(check, "dm-verity", "kernel-no-driver"));
		TRY(need(check, hashtree->hash_name, "kernel-no-driver"));
	}
	if (hashtree && hashtree->fec_size)
		TRY(need(check, "dm-verity FEC", "kernel-no-driver"));
	if (!mount->chosen && mount->entry_count > 1)
		return NULL;
	return need(check, entry->type, "filesystem-no-driver");
}
