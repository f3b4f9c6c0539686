/* Runs the checker for an fstab line's type. */
#include "fsmount/fs_check.h"

#include <sys/mount.h>

#include "common/log.h"
#include "fsmount/fs_probe.h"
#include "fsmount/program.h"

#define E2FSCK "/system/bin/e2fsck"
#define F2FS_FSCK "/system/bin/fsck.f2fs"

static bool is_type(const struct fstab_entry *entry, const char *type)
{
	return fs_probe_matches(&(struct fs_probe){ .type = type }, entry->type);
}

bool fs_check_available(const struct fstab_entry *entry)
{
	return (is_type(entry, "ext4") && program_exists(E2FSCK)) ||
	       (is_type(entry, "f2fs") && program_exists(F2FS_FSCK));
}

/* The kernel replays a journal far faster than e2fsck. Returns whether it could. */
static bool replay_journal(const struct fstab_entry *entry, const char *device, const char *target)
{
	return mount(device, target, entry->type, MS_NOATIME | MS_NOEXEC | MS_NOSUID,
		     "errors=remount-ro") == 0 &&
	       umount(target) == 0;
}

void fs_check(const struct fstab_entry *entry, const char *device, const char *target, bool force)
{
	if (!fs_check_available(entry))
		return;

	bool ext4 = is_type(entry, "ext4");

	if (ext4 && !replay_journal(entry, device, target))
		force = true;

	const char *const e2fsck[] = { E2FSCK, force ? "-fy" : "-y", device, NULL };
	const char *const f2fs_fsck[] = { F2FS_FSCK, force ? "-f" : "-a", "-c",
					  "10000",   "--debug-cache",     device,
					  NULL };
	int status = 0;

	log_failure(LEVEL_ERROR, program_run(ext4 ? e2fsck : f2fs_fsck, &status));
	if (status)
		log_warning("the check of %s ended with status %d", entry->target, status);
}
