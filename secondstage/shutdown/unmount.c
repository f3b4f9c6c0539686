/* Leaves every writable filesystem clean: unmounted if it can be, and read-only if not. */
#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/swap.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "common/file.h"
#include "common/log.h"
#include "common/map.h"
#include "common/mounts.h"
#include "common/str.h"
#include "secondstage/loop.h"
#include "secondstage/shutdown/steps.h"
#include "secondstage/update/daemon.h"

#define RETRY_NS (100 * NS_PER_MS)
#define AFTER_KILL_NS (2 * NS_PER_SECOND)
#define APEXD_TIMEOUT_NS (60 * NS_PER_SECOND)
#define FSCK_TIMEOUT_NS (600 * NS_PER_SECOND)
#define F2FS_SHUTDOWN _IOR('X', 125, uint32_t)
#define F2FS_SHUTDOWN_AFTER_SYNC 0

/* Init and the checkers run from these, so they only become read-only. */
static const char *const system_targets[] = { "/", "/system", "/vendor", "/oem" };

static const struct checker {
	const char *type;
	const char *program;
	const char *flag;
} checkers[] = {
	{ "ext4", "/system/bin/e2fsck", "-y" },
	{ "f2fs", "/system/bin/fsck.f2fs", "-a" },
};

static bool is_writable_disk(const struct mount_row *row)
{
	return !row->read_only && str_after(row->source, "/dev/") && !str_after(row->type, "fuse");
}

static bool must_go(const struct mount_row *row)
{
	for (size_t i = 0; i < ARRAY_SIZE(system_targets); i++)
		if (str_equal(row->target, system_targets[i]))
			return false;
	return is_writable_disk(row);
}

/* Whether the mount is stacked on one of `targets` or has its files there, and so keeps it busy. */
static bool rests_on(const struct mount_row *row, const struct strvec *targets)
{
	vec_each(target, targets)
		if (str_equal(row->target, *target) || mounts_path_below(row->target, *target) ||
		    mounts_path_below(row->source, *target))
			return true;
	return false;
}

/* Tries each once, newest first, and tells whether all that must go are gone. */
static struct error *unmount_round(bool *finished)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };
	AUTO(vec_free) struct strvec targets = { 0 };

	TRY(mounts_read(&mounts, &tree_system));
	vec_each(row, &mounts)
		if (must_go(row))
			TRY(vec_push(&targets, row->target));
	*finished = true;
	for (size_t i = mounts.count; i-- > 0;) {
		const struct mount_row *row = &mounts.items[i];

		if (rests_on(row, &targets) && umount(row->target) < 0 && must_go(row))
			*finished = false;
	}
	return NULL;
}

/* The kernel has no event for a filesystem that stops being busy. */
static bool unmount_until(uint64_t deadline_ns)
{
	bool finished = false;

	while (!log_failure(LEVEL_ERROR, unmount_round(&finished)) && !finished &&
	       clock_ns() < deadline_ns)
		log_failure(LEVEL_ERROR, loop_wait(MIN(deadline_ns, clock_ns() + RETRY_NS)));
	return finished;
}

/* This at least stops f2fs from writing while the power goes. */
static void abandon(const struct mount_row *row)
{
	log_failure(LEVEL_ERROR,
		    error_errno("%s stays writable, and will need a check", row->target));

	AUTO_FD int fd =
		str_equal(row->type, "f2fs") ? open(row->target, O_RDONLY | O_CLOEXEC) : -1;
	uint32_t how = F2FS_SHUTDOWN_AFTER_SYNC;

	if (fd >= 0)
		syscall(SYS_ioctl, fd, F2FS_SHUTDOWN, &how);
}

static bool make_the_rest_read_only(bool last_try)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };
	bool finished = !log_failure(LEVEL_ERROR, mounts_read(&mounts, &tree_system));

	vec_each(row, &mounts) {
		if (!is_writable_disk(row) ||
		    mount(NULL, row->target, NULL, MS_REMOUNT | MS_RDONLY, NULL) == 0)
			continue;
		finished = false;
		if (last_try)
			abandon(row);
	}
	return finished;
}

/* zram's backing device is a loop device over a file, which would keep /data busy. */
static struct error *release_zram(void)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *backing;

	TRY(tree_read_value(&tree_system, "/sys/block/zram0/backing_dev", &arena, &backing));
	if (!backing || str_equal(backing, "none"))
		return NULL;
	if (swapoff("/dev/block/zram0") < 0 && errno != EINVAL)
		return error_errno("turn off swapping to zram0");
	TRY(file_set("/sys/block/zram0/reset", "1"));
	if (!str_after(backing, "/dev/block/loop"))
		return NULL;

	AUTO_FD int fd = open(backing, O_RDWR | O_CLOEXEC);

	TRY_SYS(fd, "open %s", backing);
	TRY_SYS(ioctl(fd, LOOP_CLR_FD, 0), "detach %s", backing);
	return NULL;
}

static void check_filesystem(const struct mount_row *row)
{
	for (size_t i = 0; i < ARRAY_SIZE(checkers); i++) {
		if (str_equal(row->type, checkers[i].type)) {
			shutdown_extend_watchdog(FSCK_TIMEOUT_NS);
			shutdown_run(FSCK_TIMEOUT_NS,
				     (const char *[]){ checkers[i].program, checkers[i].flag,
						       row->source, NULL });
		}
	}
}

/* Once for each device, and never one that is still mounted, such as the root's. */
static struct error *check_filesystems(struct mounts *before)
{
	AUTO(mounts_free) struct mounts left = { 0 };
	AUTO(map_free) struct map skipped = { 0 };

	TRY(mounts_read(&left, &tree_system));
	vec_each(row, &left)
		TRY(map_put(&skipped, row->source, row));
	vec_each(row, before) {
		if (must_go(row) && !map_get(&skipped, row->source)) {
			TRY(map_put(&skipped, row->source, row));
			check_filesystem(row);
		}
	}
	return NULL;
}

static bool has_children(void)
{
	siginfo_t info;

	return waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static void kill_everything(void)
{
	uint64_t deadline_ns = clock_ns() + AFTER_KILL_NS;

	/* SysRq reaches processes that the policy does not let init signal. */
	error_free(file_set("/proc/sysrq-trigger", "i"));
	kill(-1, SIGKILL);
	while (has_children() && clock_ns() < deadline_ns)
		log_failure(LEVEL_ERROR, loop_wait(MIN(deadline_ns, clock_ns() + RETRY_NS)));
}

bool shutdown_unmount(const struct powerctl *request, uint64_t deadline_ns)
{
	AUTO(mounts_free) struct mounts before = { 0 };

	log_failure(LEVEL_ERROR, release_zram());
	shutdown_run(APEXD_TIMEOUT_NS,
		     (const char *[]){ "/system/bin/apexd", "--unmount-all", NULL });
	daemon_pause_merge();
	log_failure(LEVEL_ERROR, mounts_read(&before, &tree_system));

	bool in_time = unmount_until(deadline_ns);

	if (in_time && request->check_filesystems)
		log_failure(LEVEL_ERROR, check_filesystems(&before));
	if (in_time && make_the_rest_read_only(false))
		return true;
	/* Without snapuserd no page of the system can be read, not even init's own. */
	if (daemon_is_serving()) {
		log_warning(
			"a filesystem is still busy, but no process is killed during an update");
	} else {
		log_warning("a filesystem is still busy, so every process is killed");
		kill_everything();
	}
	unmount_until(0);
	make_the_rest_read_only(true);
	return false;
}
