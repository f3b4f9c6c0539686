/* Runs the ramdisk's script and shell. Their failures are logged and never stop the boot. */
#include "firststage/console.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>

#include "common/log.h"

#define CONSOLE "/dev/console"
#define SCRIPT "/first_stage.sh"
#define SHELL "/system/bin/sh"

enum {
	OPEN_TRIES = 50,
	OPEN_PAUSE_MS = 100
};

/* The console's driver may still be probing, and no event tells when it is done. */
static int open_console(void)
{
	int fd = -1;

	mknod(CONSOLE, S_IFCHR | 0600, makedev(5, 1));
	for (int i = 0; i < OPEN_TRIES && (fd = open(CONSOLE, O_RDWR | O_CLOEXEC | O_NOCTTY)) < 0;
	     i++)
		poll(NULL, 0, OPEN_PAUSE_MS);
	if (fd < 0)
		log_failure(LEVEL_ERROR, error_errno("opening " CONSOLE));
	return fd;
}

static NORETURN void become(const char *program, int console)
{
	if (console >= 0) {
		setsid();
		ioctl(console, TIOCSCTTY, 0);
		for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
			dup2(console, fd);
	}
	execl(program, program, NULL);
	log_failure(LEVEL_ERROR, error_errno("running %s", program));
	_exit(127);
}

static void run(const char *program, int console)
{
	log_info("first-stage console: running %s; the boot goes on when it exits", program);

	pid_t child = fork();

	if (child < 0)
		log_failure(LEVEL_ERROR, error_errno("starting %s", program));
	if (!child)
		become(program, console);
	/* As PID 1 this also reaps what the program leaves behind. */
	for (pid_t ended = 0; child > 0 && ended != child && (ended >= 0 || errno == EINTR);)
		ended = wait(NULL);
}

void console_run(const struct bootargs *args)
{
	AUTO_FD int console = bootarg_find(&args->cmdline, "console") ? open_console() : -1;

	if (!access(SCRIPT, F_OK))
		run(SCRIPT, console);
	if (console >= 0)
		run(SHELL, console);
}
