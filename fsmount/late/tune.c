/* Brings a filesystem into the state that its entry asks for, with fsck and tune2fs. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/fs_check.h"
#include "fsmount/late/late.h"
#include "fsmount/program.h"

#define TUNE2FS "/system/bin/tune2fs"
#define RESIZE2FS "/system/bin/resize2fs"
#define LAST_ORDERED_CHECK "/metadata/vold/preventative_fsck"
#define ORDER_MAX_SIZE 4096

#define EXT4_COMPAT_STABLE_INODES 0x800U
#define EXT4_INCOMPAT_ENCRYPT 0x10000U
#define EXT4_INCOMPAT_CASEFOLD 0x20000U
#define EXT4_RO_COMPAT_QUOTA 0x100U
#define EXT4_RO_COMPAT_METADATA_CSUM 0x400U
#define EXT4_RO_COMPAT_VERITY 0x8000U

#define RESERVED_DISK_GID 1065
#define MAX_RESERVED_PERCENT 2
/* Devices launched with Android 11 or later must have fs-verity. */
#define FS_VERITY_API_LEVEL 30
#define OPTION_SIZE 32

/* Returns whether it worked. */
static bool tune(const struct late_volume *volume, const char *first, const char *second)
{
	const char *device = volume->node.path;
	const char *const argv[] = { TUNE2FS, first, second ?: device, second ? device : NULL,
				     NULL };
	struct error *error = program_run(argv, NULL);

	return !log_failure(LEVEL_ERROR, error ? error_context(error, "cannot apply %s to %s",
							       first, volume->entry->target)
					       : NULL);
}

/* Returns whether quotas were turned on, which takes a check to count them. */
static bool tune_quota(const struct mount_env *env, const struct late_volume *volume,
		       const struct fs_probe *fs)
{
	bool wanted = volume->entry->flags & FSTAB_QUOTA;

	if (wanted == !!(fs->ro_compat_features & EXT4_RO_COMPAT_QUOTA))
		return false;
	if (wanted)
		return tune(volume, "-Oquota",
			    late_wants_project_quota(env) ? "-Qusrquota,grpquota,prjquota"
							  : "-Qusrquota,grpquota");
	tune(volume, "-O^quota", "-Q^usrquota,^grpquota,^prjquota");
	return false;
}

static void tune_reserve(const struct late_volume *volume, const struct fs_probe *fs)
{
	char count[OPTION_SIZE], group[OPTION_SIZE];

	if (volume->entry->reserved_size <= 0 || !fs->block_size)
		return;

	uint64_t most = fs->size / 100 * MAX_RESERVED_PERCENT;
	uint64_t blocks = MIN((uint64_t)volume->entry->reserved_size, most) / fs->block_size;

	(void)snprintf(count, sizeof(count), "-r%" PRIu64, blocks);
	(void)snprintf(group, sizeof(group), "-g%d", RESERVED_DISK_GID);
	if (fs->reserved_blocks != blocks || fs->reserved_gid != RESERVED_DISK_GID)
		tune(volume, count, group);
}

static void tune_encryption(const struct late_volume *volume, const struct fs_probe *fs)
{
	const char *options = volume->entry->file_encryption ?: "";

	if (!(volume->entry->flags & FSTAB_FILE_ENCRYPTION))
		return;
	if (!(fs->incompat_features & EXT4_INCOMPAT_ENCRYPT))
		tune(volume, "-Oencrypt", NULL);
	/* These policies put inode numbers into the cipher, so the numbers may never change. */
	if ((strstr(options, "inlinecrypt_optimized") || strstr(options, "emmc_optimized")) &&
	    !(fs->compat_features & EXT4_COMPAT_STABLE_INODES))
		tune(volume, "-Ostable_inodes", NULL);
}

static bool wants_fs_verity(const struct mount_env *env, const struct fstab_entry *entry)
{
	bool implied = late_is_data(entry) || (str_equal(entry->target, "/metadata") &&
					       release_has(TRAIT_METADATA_FS_VERITY));

	return (entry->flags & FSTAB_FS_VERITY) ||
	       (implied &&
		late_number(env, "ro.product.first_api_level", 0) >= FS_VERITY_API_LEVEL);
}

/* A feature that the kernel lacks would leave the filesystem unmountable. */
static bool kernel_supports(const char *path)
{
	bool supported = access(path, F_OK) == 0;

	if (!supported)
		log_warning("the kernel has no %s, so that feature stays off", path);
	return supported;
}

static void tune_features(const struct mount_env *env, const struct late_volume *volume,
			  const struct fs_probe *fs)
{
	const struct fstab_entry *entry = volume->entry;
	const char *const widen[] = { RESIZE2FS, "-b", volume->node.path, NULL };

	if (wants_fs_verity(env, entry) && !(fs->ro_compat_features & EXT4_RO_COMPAT_VERITY) &&
	    kernel_supports("/sys/fs/ext4/features/verity"))
		tune(volume, "-Overity", NULL);
	if (late_wants_casefold(env, entry) && !(fs->incompat_features & EXT4_INCOMPAT_CASEFOLD) &&
	    kernel_supports("/sys/fs/ext4/features/casefold"))
		tune(volume, "-Ocasefold", "-Eencoding=utf8");
	if ((entry->flags & FSTAB_METADATA_CSUM) &&
	    !(fs->ro_compat_features & EXT4_RO_COMPAT_METADATA_CSUM) &&
	    tune(volume, "-Ometadata_csum,64bit,extent", "-Tnow"))
		log_failure(LEVEL_ERROR, program_run(widen, NULL));
}

void late_check(const struct late_run *run, struct late_volume *volume, bool force)
{
	uint64_t start = clock_ns();

	volume->fs_stat |= fs_check(volume->entry, volume->node.path, volume->entry->target, force);
	late_report_time(run->env, "ro.boottime.init.fsck.", volume->entry->target, start);
}

/* An update can order one check of /data by giving the property a new value. */
static bool check_was_ordered(const struct mount_env *env, const struct fstab_entry *entry)
{
	const char *order = late_property(env, "ro.preventative_fsck");
	AUTO(buf_free) struct buf done = { 0 };

	if (!*order || !late_is_data(entry))
		return false;
	error_free(file_read(LAST_ORDERED_CHECK, ORDER_MAX_SIZE, &done));
	if (str_equal(buf_text(&done), order))
		return false;

	AUTO_FD int fd = open(LAST_ORDERED_CHECK,
			      O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);

	log_failure(LEVEL_ERROR,
		    fd < 0 ? error_errno(LAST_ORDERED_CHECK)
			   : fd_write_all(fd, LAST_ORDERED_CHECK, order, strlen(order)));
	return true;
}

void late_prepare(const struct late_run *run, struct late_volume *volume, const struct fs_probe *fs)
{
	bool ext4 = str_equal(fs->type, "ext4");
	bool tunable = ext4 && !volume->node.read_only;

	volume->fs_stat = (ext4 ? FS_STAT_EXT4 : 0) | (fs->unclean ? FS_STAT_UNCLEAN : 0);
	if (!fs->type)
		return;
	if (tunable && tune_quota(run->env, volume, fs))
		volume->fs_stat |= FS_STAT_QUOTA_ENABLED;

	bool force = volume->fs_stat & (FS_STAT_UNCLEAN | FS_STAT_QUOTA_ENABLED);

	if (check_was_ordered(run->env, volume->entry) || force ||
	    (volume->entry->flags & FSTAB_CHECK))
		late_check(run, volume, force);
	if (!tunable)
		return;
	tune_reserve(volume, fs);
	tune_encryption(volume, fs);
	tune_features(run->env, volume, fs);
}
