/*
 * Started with rdinit=, this runs /init as PID 1 and holds it when it execs the second stage. It
 * then prints the kernel's trace, whose events trace_event= chooses, and ends the guest.
 */
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/ptrace.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "common/file.h"

#define INIT_PID 1
#define EXEC_STOP (SIGTRAP | PTRACE_EVENT_EXEC << 8)

/* Lets init run until it has made two execs: of /init, and of the second stage. */
static struct error *await_second_stage(int ready)
{
	int status;

	TRY_SYS(ptrace(PTRACE_SEIZE, INIT_PID, NULL, PTRACE_O_TRACEEXEC), "ptrace");
	close(ready);
	for (unsigned execs = 0;;) {
		TRY_SYS(waitpid(INIT_PID, &status, 0), "waitpid");

		bool exec = status >> 8 == EXEC_STOP;

		if (exec && ++execs == 2)
			return NULL;
		TRY_SYS(ptrace(PTRACE_CONT, INIT_PID, NULL, (long)(exec ? 0 : WSTOPSIG(status))),
			"ptrace");
	}
}

static struct error *print_trace(int ready)
{
	AUTO(buf_free) struct buf text = { 0 };

	/* /init must not find the mount, and deletes the directory. */
	TRY_SYS(unshare(CLONE_NEWNS), "unshare");
	TRY_SYS(mount("tracefs", "/mnt", "tracefs", 0, NULL), "tracefs");

	AUTO_FD int dir = open("/mnt", O_DIRECTORY);

	TRY_SYS(umount2("/mnt", MNT_DETACH), "tracefs");
	TRY(await_second_stage(ready));

	AUTO_FD int on = openat(dir, "tracing_on", O_WRONLY);
	AUTO_FD int trace = openat(dir, "trace", O_RDONLY);

	TRY(fd_write_all(on, "tracing_on", "0", 1));
	TRY(fd_read_all(trace, "trace", 16 * MIB, &text));
	return fd_write_all(STDOUT_FILENO, "the console", text.data, text.size);
}

int main(void)
{
	int ready[2];
	char nothing;

	if (getpid() != INIT_PID || pipe2(ready, O_CLOEXEC))
		return 1;
	if (fork()) {
		close(ready[1]);
		return read(ready[0], &nothing, 1) || execl("/init", "/init", NULL);
	}

	struct error *error = print_trace(ready[1]);

	if (error)
		dprintf(STDERR_FILENO, "trace_init: %s\n", error->message);
	tcdrain(STDOUT_FILENO);
	return reboot(RB_AUTOBOOT);
}
