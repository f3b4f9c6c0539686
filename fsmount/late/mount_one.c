/* Mounts one fstab entry of mount_all, on the device that has been found for it. */
#include <poll.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/fs_check.h"
#include "fsmount/late/late.h"

#define CHECKPOINT_OPTION_SIZE 32
#define GC_ALLOWANCE_STEP 10
#define BUSY_WAIT_SECONDS 5
#define BUSY_POLL_MS 50

/* f2fs may have to collect garbage first, and gives up unless it is allowed enough. */
static struct error *mount_checkpointed(const struct fstab_entry *entry,
					const struct disk_node *node, unsigned long flags)
{
	struct error *error = NULL;

	for (int percent = 0; percent <= 100; percent += GC_ALLOWANCE_STEP) {
		char option[CHECKPOINT_OPTION_SIZE];

		error_free(error);
		(void)snprintf(option, sizeof(option), "checkpoint=disable:%d%%", percent);
		error = mounting_mount(entry, node, entry->target, flags, option);
		if (!error || error->code != EAGAIN)
			break;
	}
	if (!error || error->code != EINVAL)
		return error;
	error_free(error);
	error = mounting_mount(entry, node, entry->target, flags, "checkpoint=disable");
	if (!error || error->code != EINVAL)
		return error;
	log_failure(LEVEL_WARNING, error_context(error, "trying without a checkpoint"));
	return mounting_mount(entry, node, entry->target, flags, "");
}

/* f2fs refuses the option atgc on a zoned device, and one fstab serves models with and without. */
static struct error *drop_atgc_if_zoned(struct fstab_entry *entry, struct buf *options)
{
	AUTO(vec_free) struct late_devices devices = { 0 };

	if (strstr(entry->mount_data, "atgc"))
		TRY(late_list_devices(entry, &devices));
	if (!devices.zoned)
		return NULL;

	AUTO_FREE char *copy = TRY_ALLOC(strdup(entry->mount_data));
	char *rest = copy;

	for (const char *word; (word = str_token(&rest, ","));)
		if (!str_equal(word, "atgc"))
			buf_printf(options, "%s%s", options->size ? "," : "", word);
	entry->mount_data = buf_text(options);
	return buf_check(options);
}

static struct error *mount_once(const struct late_run *run, struct late_volume *volume)
{
	AUTO(buf_free) struct buf options = { 0 };
	struct fstab_entry adapted = *volume->entry;
	const struct fstab_entry *entry = &adapted;
	/* Nothing may be written in the clear to what vold is about to encrypt. */
	unsigned long flags = vold_encrypts_metadata(entry) ? MS_RDONLY : 0;
	uint64_t start = clock_ns();
	struct disk_node real = volume->node;
	/* Programs learn the kernel's name for a device from the mount table. */
	bool resolves = real.number && release_has(TRAIT_MOUNT_RESOLVES_SOURCE);
	AUTO_FREE char *resolved = resolves ? realpath(real.path, NULL) : NULL;

	TRY(drop_atgc_if_zoned(&adapted, &options));
	if (resolved)
		TRY(disk_node_from_path(&real, resolved));
	if (volume->checkpointed && (entry->flags & FSTAB_CHECKPOINT_FS) &&
	    str_equal(entry->type, "f2fs"))
		TRY(mount_checkpointed(entry, &real, flags));
	else
		TRY(mounting_mount(entry, &real, entry->target, flags, ""));
	if (entry->mount_flags & MS_RDONLY)
		disk_protect(&volume->node);
	late_report_time(run->env, "ro.boottime.init.mount.", entry->target, start);
	return NULL;
}

/* Older systems leave a link where a partition now goes; other mount points lie behind links. */
static void make_point(const char *target)
{
	struct stat status;

	if (lstat(target, &status) == 0 && S_ISLNK(status.st_mode))
		(void)unlink(target);
	/* If this fails, so does the mount, and says why. */
	(void)mkdir(target, 0755);
}

struct error *late_mount(const struct late_run *run, struct late_volume *volume)
{
	const struct fstab_entry *entry = volume->entry;
	struct fs_probe fs = { 0 };

	make_point(entry->target);
	if (volume->node.number && fs_probe_knows(entry->type)) {
		TRY(fs_probe_path(volume->node.path, &fs));
		if (!fs_probe_matches(&fs, entry->type))
			return fs_probe_mismatch(&fs, entry->source, entry->type);
	}
	disk_set_readahead(&volume->node, entry);
	late_prepare(run, volume, &fs);

	struct error *error = mount_once(run, volume);

	if (error && error->code != EBUSY && fs_check_available(entry)) {
		error_free(error);
		late_check(run, volume, true);
		error = mount_once(run, volume);
	}
	fs_check_record(volume->node.path, volume->fs_stat | (error ? FS_STAT_MOUNT_FAILED : 0));
	return error;
}

struct error *late_unmount(const char *target)
{
	uint64_t deadline = clock_ns() + BUSY_WAIT_SECONDS * NS_PER_SECOND;

	while (umount(target) < 0) {
		if (errno != EBUSY || !clock_ms_until(deadline))
			return error_errno("cannot unmount %s", target);
		poll(NULL, 0, BUSY_POLL_MS);
	}
	return NULL;
}
