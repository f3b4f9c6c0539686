/* Starts a program, relays its output line by line, and reaps it, all within a time limit. */
#include "fsmount/program.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"

/* Checking a full data partition takes minutes. */
#define TIME_LIMIT_MINUTES 30
#define OUTPUT_CHUNK 1024
#define EXIT_POLL_MS 2
#define EXIT_CANNOT_RUN 127
#define TERMINAL_NAME_SIZE 32

/* What getopt, e2fsprogs, f2fs-tools and Android's linker say when a program does not get going. */
static const char *const usage_marks[] = {
	"usage:",         "invalid option",    "unknown option", "unrecognized option",
	"illegal option", "filesystem option", "wrong features", "cannot link executable",
};

/* The output that is not yet a whole line. */
struct relay {
	const char *name;
	struct program_report *report;
	char line[PROGRAM_LINE_SIZE];
	size_t length;
};

bool program_exists(const char *path)
{
	return access(path, X_OK) == 0;
}

static NORETURN void become(const char *const *argv, int output)
{
	sigset_t none;

	/* Init blocks the signals that it reads from a descriptor, and exec would keep that. */
	sigemptyset(&none);
	if (sigprocmask(SIG_SETMASK, &none, NULL) == 0 && dup2(output, STDOUT_FILENO) >= 0 &&
	    dup2(output, STDERR_FILENO) >= 0)
		execv(argv[0], (char *const *)argv);
	_exit(EXIT_CANNOT_RUN);
}

/* ends[0] reads what is written to ends[1]. */
static bool open_terminal(int ends[2])
{
	AUTO_FD int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
	char name[TERMINAL_NAME_SIZE];

	if (master < 0 || unlockpt(master) < 0 || ptsname_r(master, name, sizeof(name)) != 0)
		return false;
	ends[1] = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (ends[1] < 0)
		return false;
	ends[0] = fd_take(&master);
	return true;
}

static void end_line(struct relay *relay)
{
	struct program_report *report = relay->report;

	if (!relay->length)
		return;
	relay->line[relay->length] = '\0';
	relay->length = 0;
	log_info("%s: %s", relay->name, relay->line);
	if (report->copy_fd >= 0)
		(void)dprintf(report->copy_fd, "%s\n", relay->line);
	memcpy(report->last_line, relay->line, sizeof(report->last_line));
	for (size_t i = 0; i < ARRAY_SIZE(usage_marks); i++)
		report->printed_usage |= strcasestr(relay->line, usage_marks[i]) != NULL;
}

static void take_output(struct relay *relay, const char *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		bool ends = bytes[i] == '\n' || bytes[i] == '\r' || !bytes[i];

		if (!ends)
			relay->line[relay->length++] = bytes[i];
		if (ends || relay->length == sizeof(relay->line) - 1)
			end_line(relay);
	}
}

static void relay_output(int fd, struct relay *relay, uint64_t deadline)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };

	while (clock_ms_until(deadline)) {
		char chunk[OUTPUT_CHUNK];
		ssize_t size = poll(&input, 1, clock_ms_until(deadline));

		if (size > 0)
			size = read(fd, chunk, sizeof(chunk));
		if (size < 0 && errno == EINTR)
			continue;
		/* A terminal ends with EIO. */
		if (size <= 0)
			break;
		take_output(relay, chunk, (size_t)size);
	}
	end_line(relay);
}

static struct error *reap(pid_t pid, const char *name, uint64_t deadline, int *status)
{
	pid_t ended;

	/* Its output has closed, so the first or second look finds it gone. */
	while ((ended = waitpid(pid, status, WNOHANG)) == 0 && clock_ms_until(deadline))
		poll(NULL, 0, EXIT_POLL_MS);
	TRY_SYS(ended, "cannot wait for %s", name);
	if (!ended) {
		kill(pid, SIGKILL);
		return error_fault("program-timeout", "%s did not end in %d minutes", name,
				   TIME_LIMIT_MINUTES);
	}
	if (!WIFEXITED(*status))
		return error_fault("program-killed", "%s died of signal %d", name,
				   WTERMSIG(*status));
	*status = WEXITSTATUS(*status);
	return NULL;
}

struct error *program_observe(const char *const *argv, struct program_report *report)
{
	uint64_t deadline = clock_ns() + NS_PER_SECOND * 60 * TIME_LIMIT_MINUTES;
	struct relay relay = { .name = str_basename(argv[0]), .report = report };
	int ends[2];

	*report = (struct program_report){ .copy_fd = report->copy_fd };
	if (!program_exists(argv[0]))
		return error_fault("program-missing", "%s is not installed", argv[0]);
	/* A system without devpts has no policy of Android's either. */
	if (!open_terminal(ends))
		TRY_SYS(pipe2(ends, O_CLOEXEC), "cannot start %s", relay.name);

	AUTO_FD int reader = ends[0];
	AUTO_FD int writer = ends[1];
	pid_t pid = fork();

	TRY_SYS(pid, "cannot start %s", relay.name);
	if (!pid)
		become(argv, writer);
	fd_release(&writer);
	relay_output(reader, &relay, deadline);
	return reap(pid, relay.name, deadline, &report->status);
}

struct error *program_run(const char *const *argv, int *status)
{
	struct program_report report = { .copy_fd = -1 };
	const char *name = str_basename(argv[0]);

	TRY(program_observe(argv, &report));
	if (status)
		*status = report.status;
	if (status || !report.status)
		return NULL;
	if (report.status == EXIT_CANNOT_RUN)
		return error_fault("program-rejected", "%s cannot be run", argv[0]);
	if (report.printed_usage)
		return error_fault("program-rejected", "%s rejected its arguments, with status %d",
				   name, report.status);
	return error_fault("program-failed", "%s exited with status %d", name, report.status);
}
