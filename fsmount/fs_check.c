/* Runs the checker for an fstab entry's type. */
#include "fsmount/fs_check.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "fsmount/fs_probe.h"
#include "fsmount/program.h"

#define E2FSCK "/system/bin/e2fsck"
#define F2FS_FSCK "/system/bin/fsck.f2fs"
#define FSCK_LOG "/dev/fscklogs/log"

static bool is_type(const struct fstab_entry *entry, const char *type)
{
	return fs_probe_matches(&(struct fs_probe){ .type = type }, entry->type);
}

bool fs_check_available(const struct fstab_entry *entry)
{
	return (is_type(entry, "ext4") && program_exists(E2FSCK)) ||
	       (is_type(entry, "f2fs") && program_exists(F2FS_FSCK));
}

/* In a mount namespace of its own, no other process can keep the mount busy. */
static bool mount_unseen(const struct fstab_entry *entry, const char *device, const char *target)
{
	return unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0 &&
	       mount(device, target, entry->type, MS_NOATIME | MS_NOEXEC | MS_NOSUID,
		     "errors=remount-ro") == 0 &&
	       umount(target) == 0;
}

/* The kernel replays a journal far faster than e2fsck. Returns whether it could. */
static bool replay_journal(const struct fstab_entry *entry, const char *device, const char *target)
{
	pid_t pid = fork();
	int status = 0;

	if (!pid)
		_exit(mount_unseen(entry, device, target) ? EXIT_SUCCESS : EXIT_FAILURE);
	return pid > 0 && RETRY_INTERRUPTED(waitpid(pid, &status, 0)) == pid && !status;
}

static int open_log(void)
{
	return open(FSCK_LOG, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0664);
}

static unsigned run_checker(const char *const *argv, const char *target, bool logged)
{
	AUTO_FD int log = logged ? open_log() : -1;
	struct program_report report = { .copy_fd = log };

	if (log_failure(LEVEL_ERROR, program_observe(argv, &report)))
		return FS_STAT_CHECK_FAILED;
	if (!report.status)
		return 0;
	log_warning("the check of %s ended with status %d", target, report.status);
	return FS_STAT_FIXED;
}

unsigned fs_check(const struct fstab_entry *entry, const char *device, const char *target,
		  bool force)
{
	if (!fs_check_available(entry))
		return 0;

	bool ext4 = is_type(entry, "ext4");
	unsigned found = ext4 && !replay_journal(entry, device, target) ? FS_STAT_REPLAY_FAILED : 0;
	const char *const e2fsck[] = { E2FSCK, force || found ? "-fy" : "-y", device, NULL };
	const char *const f2fs_fsck[] = { F2FS_FSCK, force ? "-f" : "-a", "-c",
					  "10000",   "--debug-cache",     device,
					  NULL };

	return found | run_checker(ext4 ? e2fsck : f2fs_fsck, entry->target,
				   ext4 || !release_has(TRAIT_F2FS_CHECK_UNLOGGED));
}

void fs_check_record(const char *device, unsigned fs_stat)
{
	bool logged = (fs_stat & FS_STAT_EXT4) || release_has(TRAIT_FS_STAT_OF_EVERY_TYPE);
	AUTO_FD int log = logged ? open_log() : -1;

	if (log >= 0)
		(void)dprintf(log, "\nfs_stat,%s,0x%x\n", device, fs_stat);
}
