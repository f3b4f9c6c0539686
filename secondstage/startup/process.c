/* Puts PID 1, and what the first stage left to it, into the state that services inherit. */
#include <fcntl.h>
#include <linux/keyctl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "common/android/android_path.h"
#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/setup.h"
#include "secondstage/startup/startup.h"

/* What was made before a policy could label it. */
static const struct {
	const char *path;
	unsigned flags;
} early_paths[] = {
	{ "/dev", 0 },
	{ "/dev/console", 0 },
	{ "/dev/kmsg", 0 },
	{ "/dev/kmsg_debug", 0 },
	{ "/dev/null", 0 },
	{ "/dev/ptmx", 0 },
	{ "/dev/socket", 0 },
	{ "/dev/random", 0 },
	{ "/dev/urandom", 0 },
	{ PROPERTY_DIR, 0 },
	{ "/dev/block", LABEL_RECURSE },
	{ "/dev/dm-user", LABEL_RECURSE },
	{ "/dev/device-mapper", 0 },
	{ "/apex", 0 },
	{ "/bootstrap-apex", 0 },
	{ "/linkerconfig", 0 },
	{ "/metadata/ota/rollback-indicator", 0 },
	{ "/metadata/gsi", LABEL_RECURSE | LABEL_FORCE },
};

/* Descriptors from before the policy belong to the kernel's domain, which no service may use. */
struct error *startup_null_stdio(void)
{
	int null = open("/dev/null", O_RDWR);

	TRY_SYS(null, "/dev/null");
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		TRY_SYS(dup2(null, fd), "/dev/null");
	if (null > STDERR_FILENO)
		close(null);
	return NULL;
}

/* Unlike SIG_IGN, a handler does not outlive exec. */
static void ignore_signal(UNUSED int number)
{
}

static struct error *shield_from_oom_killer(void)
{
	char score[sizeof("-1000")];

	snprintf(score, sizeof(score), "%d", SERVICE_DEFAULT_OOM_SCORE);
	return file_set("/proc/self/oom_score_adj", score);
}

/* Every process inherits it, which is how they find the keys of encrypted directories. */
static struct error *create_session_keyring(void)
{
	if (syscall(SYS_keyctl, KEYCTL_GET_KEYRING_ID, KEY_SPEC_SESSION_KEYRING, 1) < 0 &&
	    errno != ENOSYS)
		return error_errno("cannot create the session keyring");
	return NULL;
}

/* ueventd retries firmware for as long as this file exists. */
static struct error *mark_booting(void)
{
	AUTO_FD int fd = open("/dev/.booting", O_WRONLY | O_CREAT | O_CLOEXEC, 0);

	TRY_SYS(fd, "cannot create /dev/.booting");
	return NULL;
}

struct error *startup_prepare_process(void)
{
	struct sigaction action = { .sa_handler = ignore_signal, .sa_flags = SA_RESTART };

	umask(0);
	TRY_SYS(setenv("PATH", ANDROID_PATH, 1), "cannot set PATH");
	TRY_SYS(sigaction(SIGPIPE, &action, NULL), "cannot catch SIGPIPE");
	log_failure(LEVEL_WARNING, shield_from_oom_killer());
	log_failure(LEVEL_WARNING, create_session_keyring());
	log_failure(LEVEL_WARNING, mark_booting());
	return NULL;
}

/* Not every first stage mounts both. */
static void unmount_if_mounted(const char *dir)
{
	if (umount(dir) != 0 && errno != EINVAL && errno != ENOENT)
		log_failure(LEVEL_WARNING, error_errno("cannot unmount %s", dir));
}

struct error *startup_load_properties(const struct bootargs *args)
{
	bool debug = selinux_debug_ramdisk_counts(args);

	unsetenv(SELINUX_FORCE_DEBUGGABLE);
	TRY(property_boot(PROPERTY_DIR, &tree_system, args, debug));
	unmount_if_mounted("/second_stage_resources");
	unmount_if_mounted("/debug_ramdisk");
	return NULL;
}

struct error *startup_restore_labels(void)
{
	TRY(label_load());
	for (size_t i = 0; i < ARRAY_SIZE(early_paths); i++)
		log_failure(LEVEL_ERROR, label_restore(early_paths[i].path,
						       early_paths[i].flags | LABEL_IF_PRESENT));
	return NULL;
}
