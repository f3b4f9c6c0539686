/* Starts a program, relays its output line by line, and reaps it, all within a time limit. */
#include "fsmount/program.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"

/* Checking a full data partition takes minutes. */
#define TIME_LIMIT_MINUTES 30
#define OUTPUT_CHUNK 1024
#define EXIT_POLL_MS 2
#define EXIT_CANNOT_RUN 127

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

static void relay_output(int fd, const char *name, uint64_t deadline)
{
	struct pollfd input = { .fd = fd, .events = POLLIN };

	while (clock_ms_until(deadline)) {
		char chunk[OUTPUT_CHUNK];
		char *rest = chunk;
		ssize_t size = poll(&input, 1, clock_ms_until(deadline));

		if (size > 0)
			size = read(fd, chunk, sizeof(chunk) - 1);
		if (size < 0 && errno == EINTR)
			continue;
		if (size <= 0)
			return;
		chunk[size] = '\0';
		for (const char *line; (line = str_token(&rest, "\r\n"));)
			log_info("%s: %s", name, line);
	}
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
		return error_fault("program-failed", "%s died of signal %d", name,
				   WTERMSIG(*status));
	*status = WEXITSTATUS(*status);
	return NULL;
}

struct error *program_run(const char *const *argv, int *status)
{
	uint64_t deadline = clock_ns() + NS_PER_SECOND * 60 * TIME_LIMIT_MINUTES;
	const char *name = str_basename(argv[0]);
	int ends[2], result = 0;

	if (!program_exists(argv[0]))
		return error_fault("program-missing", "%s is not installed", argv[0]);
	TRY_SYS(pipe2(ends, O_CLOEXEC), "cannot start %s", name);

	AUTO_FD int reader = ends[0];
	AUTO_FD int writer = ends[1];
	pid_t pid = fork();

	TRY_SYS(pid, "cannot start %s", name);
	if (!pid)
		become(argv, writer);
	fd_release(&writer);
	relay_output(reader, name, deadline);
	TRY(reap(pid, name, deadline, &result));
	if (status)
		*status = result;
	else if (result)
		return error_fault("program-failed", "%s exited with status %d", name, result);
	return NULL;
}
