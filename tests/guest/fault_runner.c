/*
 * fault_runner calls|allocations STRIDE INIT
 *
 * Runs INIT as PID 1 of new namespaces again and again, failing one later system call or allocation
 * each time, and prints "RUN N CALL OUTCOME" for each. Standard error must be /dev/kmsg. It ends
 * with the first run that finishes before its fault is due.
 *
 * INIT is led to take itself for the machine's init, so it frees the ramdisk, which is then put
 * back. Started as the second stage, it exits with 0 only if / and /vendor are on dm-verity.
 */
#include <fcntl.h>
#include <ftw.h>
#include <linux/dm-ioctl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "common/file.h"
#include "common/str.h"

#define SPARES "/spares"

enum {
	NUMBER_SIZE = 24,
	UNVERIFIED = 66,
	HANG_MS = 120000
};

struct run {
	char *init;
	uint64_t due;
	bool fail_calls;
	volatile int listener; /* set by the child */
	int failed_call;
	bool hung;
};

/* They are opened once, since freeing the ramdisk takes /dev and /sys away. */
static int mapper, rcu_setting, spares;
/* The ramdisk's paths. A directory's ends in a slash, and a file has a link in `spares`. */
static struct strvec kept;

static const char *spare_name(size_t number)
{
	static char name[NUMBER_SIZE];

	snprintf(name, sizeof(name), "%zu", number);
	return name;
}

static int keep(const char *path, UNUSED const struct stat *status, int kind, UNUSED struct FTW *at)
{
	char *copy;

	if (kind != FTW_D && linkat(AT_FDCWD, path, spares, spare_name(kept.count), 0) < 0)
		return -1;
	return asprintf(&copy, kind == FTW_D ? "%s/" : "%s", path) < 0 || vec_push(&kept, copy);
}

/* A mount hides the links, and its guard shows that the first stage never crosses one. */
static bool keep_ramdisk(void)
{
	mkdir(SPARES, 0700);
	spares = open(SPARES, O_DIRECTORY | O_CLOEXEC);
	return !mount("tmpfs", SPARES, "tmpfs", 0, NULL) && !mkdir(SPARES "/guard", 0700) &&
	       !nftw("/", keep, 16, FTW_PHYS | FTW_MOUNT);
}

/* Returns whether anything had been deleted. */
static bool restore_ramdisk(void)
{
	bool freed = false;

	for (size_t i = 0; i < kept.count; i++) {
		const char *path = kept.items[i];
		int status = str_ends_with(path, "/")
				     ? mkdir(path, 0755)
				     : linkat(spares, spare_name(i), AT_FDCWD, path, 0);

		if (status < 0 && errno != EEXIST)
			abort();
		freed |= !status;
	}
	if (access(SPARES "/guard", F_OK) < 0)
		abort();
	return freed;
}

static bool is_on_verity(const char *path)
{
	AUTO(buf_free) struct buf name = { 0 };
	struct stat status;
	char file[64];

	if (stat(path, &status) < 0)
		return false;
	snprintf(file, sizeof(file), "/sys/dev/block/%u:%u/dm/name", major(status.st_dev),
		 minor(status.st_dev));
	error_free(file_read(file, KIB, &name));
	return str_equal(buf_text(&name),
			 strcmp(path, "/") ? "vendor-verity\n" : "system-verity\n");
}

static NORETURN void become_init(struct run *run)
{
	struct sock_filter ask = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF);
	char setting[48];

	mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL);
	umount2("/dev", MNT_DETACH);
	umount2("/sys", MNT_DETACH);
	umount2("/proc", MNT_DETACH);
	(void)!pwrite(rcu_setting, "0", 1, 0);
	snprintf(setting, sizeof(setting), "FAIL_ALLOCATION=%u", (unsigned)run->due);
	run->listener =
		(int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
			     &(struct sock_fprog){ 1, &ask });
	execve(run->init, (char *[]){ run->init, NULL }, (char *[]){ setting, NULL });
	abort();
}

/* Those that the kernel never fails, or that libc makes before main. */
static bool cannot_fail(int call)
{
	static const int calls[] = {
		SYS_getpid,     SYS_umask,          SYS_set_tid_address, SYS_exit_group,
		SYS_brk,        SYS_rt_sigprocmask, SYS_futex,
#ifdef SYS_arch_prctl
		SYS_arch_prctl, SYS_clock_gettime,
#endif
	};

	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		if (calls[i] == call)
			return true;
	return false;
}

/* The first stage looks at this path to tell a container from a machine. */
static bool asks_for_namespace(const struct seccomp_notif *call)
{
	static const char wanted[] = "/proc/self/ns/pid";
	char path[sizeof(wanted)] = "";
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	struct iovec there = { (void *)(uintptr_t)call->data.args[0], sizeof(path) };

	process_vm_readv((pid_t)call->pid, &(struct iovec){ path, sizeof(path) }, 1, &there, 1, 0);
	return !memcmp(path, wanted, sizeof(path));
}

static void answer_call(struct run *run, uint64_t *seen, unsigned *execs)
{
	struct seccomp_notif call = { 0 };
	struct seccomp_notif_resp answer = { .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE };

	if (ioctl(run->listener, (int)SECCOMP_IOCTL_NOTIF_RECV, &call) < 0)
		return;
	answer.id = call.id;
	if (asks_for_namespace(&call))
		answer = (struct seccomp_notif_resp){ .id = call.id, .error = -ENOENT };
	if (run->fail_calls && *execs == 1 && !cannot_fail(call.data.nr) && ++*seen == run->due) {
		answer = (struct seccomp_notif_resp){ .id = call.id, .error = -EIO };
		run->failed_call = call.data.nr;
	}
	*execs += call.data.nr == SYS_execve && !answer.error;
	ioctl(run->listener, (int)SECCOMP_IOCTL_NOTIF_SEND, &answer);
}

static int run_once(struct run *run)
{
	/* The descriptors are shared until the exec, which is how the listener gets here. */
	pid_t child = (pid_t)syscall(SYS_clone, CLONE_NEWPID | CLONE_NEWNS | CLONE_FILES | SIGCHLD,
				     0, 0, 0, 0);
	uint64_t seen = 0;
	unsigned execs = 0;
	int status = 0;

	if (!child)
		become_init(run);
	while (run->listener < 0)
		sched_yield();

	AUTO_FD int ended = (int)syscall(SYS_pidfd_open, child, 0);
	AUTO_FD int listener = run->listener;
	struct pollfd watched[] = { { ended, POLLIN, 0 }, { listener, POLLIN, 0 } };

	while (!(run->hung = !poll(watched, 2, HANG_MS)) && !watched[0].revents)
		if (watched[1].revents & POLLIN)
			answer_call(run, &seen, &execs);
	kill(child, SIGKILL);
	waitpid(child, &status, 0);
	return status;
}

static void remove_mapped_devices(void)
{
	struct dm_ioctl request = { .version = { DM_VERSION_MAJOR }, .data_size = sizeof(request) };

	ioctl(mapper, (int)DM_REMOVE_ALL, &request);
}

static void read_log(int kmsg, struct buf *log)
{
	char record[8192];

	for (ssize_t size; (size = read(kmsg, record, sizeof(record))) > 0;)
		buf_append(log, record, (size_t)size);
}

static bool run_and_report(struct run *run, int kmsg)
{
	AUTO(buf_free) struct buf log = { 0 };
	int status = run_once(run);
	bool freed = restore_ramdisk();

	(void)!pwrite(rcu_setting, "1", 1, 0);
	remove_mapped_devices();
	syscall(SYS_delete_module, "nls_ascii", 0);
	read_log(kmsg, &log);

	const char *cause = strstr(buf_text(&log), "cause: ");

	printf("RUN %u %d ", (unsigned)run->due, run->failed_call);
	if (run->hung)
		puts("hung");
	else if (cause)
		printf("%.*s\n", (int)strcspn(cause, "\n"), cause);
	else if (status)
		printf("status %#x\n", status);
	else
		puts(freed ? "booted" : "booted, ramdisk kept");
	fflush(stdout);
	return run->failed_call >= 0 || strstr(buf_text(&log), "FAULT-INJECTED");
}

int main(int argc, char **argv)
{
	if (argc == 2)
		return is_on_verity("/") && is_on_verity("/vendor") ? 0 : UNVERIFIED;

	struct run *run =
		mmap(NULL, sizeof(*run), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	AUTO_FD int kmsg = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	uint64_t stride, due = 1;

	mapper = open("/dev/mapper/control", O_RDWR | O_CLOEXEC);
	rcu_setting = open("/sys/kernel/rcu_expedited", O_WRONLY | O_CLOEXEC);
	if (argc != 4 || !str_to_u64(argv[2], 10, &stride) || run == MAP_FAILED || !keep_ramdisk())
		return 2;
	lseek(kmsg, 0, SEEK_END);
	do {
		*run = (struct run){ argv[3], due, !strcmp(argv[1], "calls"), -1, -1, false };
		due += stride;
	} while (run_and_report(run, kmsg));
	return 0;
}
