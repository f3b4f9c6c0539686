/* Puts a service's process into its mount, network and PID namespaces. */
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "secondstage/service/launch/launch.h"

static struct error *enter_network(const char *path)
{
	AUTO_FD int fd = open(path, O_RDONLY | O_CLOEXEC);

	TRY_SYS(fd, "open the network namespace %s", path);
	TRY_SYS(setns(fd, CLONE_NEWNET), "enter the network namespace %s", path);
	return NULL;
}

/* A remount would keep showing the old namespace. */
static struct error *mount_afresh(const char *type, const char *target)
{
	TRY_SYS(umount2(target, MNT_DETACH), "unmount %s", target);
	TRY_SYS(mount(type, target, type, MS_NODEV | MS_NOEXEC | MS_NOSUID, NULL), "mount %s",
		target);
	return NULL;
}

static void restore_mount(const struct mount_row *row)
{
	unsigned long flags = MS_NOEXEC | MS_NOSUID | (row->read_only ? MS_RDONLY : 0);

	/* debugfs mounts this one itself. */
	if (!mounts_path_below(row->target, "/sys") ||
	    str_equal(row->target, "/sys/kernel/debug/tracing"))
		return;
	if (mount(row->source, row->target, row->type, flags, NULL) < 0)
		log_failure(LEVEL_WARNING, error_errno("mount %s again", row->target));
}

static struct error *mount_sysfs_afresh(void)
{
	AUTO(mounts_free) struct mounts before = { 0 };

	if (release_has(TRAIT_NETWORK_NAMESPACE_KEEPS_MOUNTS))
		TRY(mounts_read(&before, &tree_system));
	TRY(mount_afresh("sysfs", "/sys"));
	vec_each(row, &before)
		restore_mount(row);
	return NULL;
}

static struct error *separate_mounts(const struct service_def *def)
{
	TRY_SYS(unshare(CLONE_NEWNS), "create a mount namespace");
	/* The system's mounts still reach the service, and its own stay with it. */
	TRY_SYS(mount(NULL, "/", NULL, MS_SLAVE | MS_REC, NULL), "make the mounts one-way");
	if (def->clone_flags & CLONE_NEWPID)
		TRY(mount_afresh("proc", "/proc"));
	return def->net_namespace ? mount_sysfs_afresh() : NULL;
}

/* Reaps until the namespace is empty, and exits as the service did. */
static NORETURN void serve_as_pid_one(const char *name, pid_t service)
{
	int result = EXIT_FAILURE;
	int status;

	prctl(PR_SET_NAME, name);
	/* This process never calls exec, which is what would close init's descriptors. */
	for (int fd = STDERR_FILENO + 1; fd < FD_SETSIZE; fd++)
		close(fd);
	for (pid_t pid; (pid = wait(&status)) > 0;)
		if (pid == service && WIFEXITED(status))
			result = WEXITSTATUS(status);
	_exit(result);
}

struct error *launch_enter_namespaces(const struct service *service)
{
	const struct service_def *def = service->def;

	if (def->net_namespace)
		TRY(enter_network(def->net_namespace));
	if (service->mounts != MOUNTS_INIT)
		TRY(service->supervisor->hooks->enter_mount_namespace(service->mounts ==
								      MOUNTS_BOOTSTRAP));
	if (def->clone_flags & CLONE_NEWNS)
		TRY(separate_mounts(def));
	if (!(def->clone_flags & CLONE_NEWPID))
		return NULL;

	pid_t pid = fork();

	TRY_SYS(pid, "fork in the PID namespace");
	if (pid > 0)
		serve_as_pid_one(def->name, pid);
	return NULL;
}
