/* Runs an external_firmware_handler, which prints the name of the file to load. */
#include <grp.h>
#include <sys/socket.h>

#include "common/str.h"
#include "devnodes/ueventd/child.h"
#include "devnodes/ueventd/firmware.h"

#define HANDLER_TIMEOUT_SECONDS 30
#define MAX_OUTPUT 4096

/* Sockets rather than pipes, because those are what Android's policy lets a handler write to. */
struct channel {
	int ours;
	int theirs;
};

struct launch {
	const struct firmware_handler *handler;
	const struct uevent *event;
	struct channel output;
	struct channel errors;
};

static struct error *channel_open(struct channel *channel)
{
	int ends[2];

	TRY_SYS(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), "cannot make a socket");
	*channel = (struct channel){ ends[0], ends[1] };
	return NULL;
}

static char *channel_read(const struct channel *channel, char text[MAX_OUTPUT])
{
	ssize_t size = recv(channel->ours, text, MAX_OUTPUT - 1, MSG_DONTWAIT);

	text[MAX(size, 0)] = '\0';
	return str_trim(text);
}

static void launch_close(struct launch *launch)
{
	fd_release(&launch->output.ours);
	fd_release(&launch->output.theirs);
	fd_release(&launch->errors.ours);
	fd_release(&launch->errors.theirs);
}

static struct error *execute(void *context)
{
	const struct launch *launch = context;
	const struct firmware_handler *handler = launch->handler;
	AUTO_FREE char *command = TRY_ALLOC(strdup(handler->command));
	AUTO(vec_free) struct strvec words = { 0 };
	char *rest = command;

	for (const char *word; (word = str_word(&rest));)
		TRY(vec_push(&words, word));
	if (!words.count)
		return error_new("the firmware handler's command is empty");
	TRY(vec_push(&words, NULL));
	if (setenv("FIRMWARE", launch->event->firmware, 1) ||
	    setenv("DEVPATH", launch->event->path, 1) ||
	    dup2(launch->output.theirs, STDOUT_FILENO) < 0 ||
	    dup2(launch->errors.theirs, STDERR_FILENO) < 0 || setgroups(0, NULL) ||
	    setgid(handler->gid) || setuid(handler->uid))
		return error_errno("cannot prepare to run %s", handler->command);
	/* The alarm outlives the exec, and ends a handler that hangs. */
	alarm(HANDLER_TIMEOUT_SECONDS);
	execv(words.items[0], (char *const *)words.items);
	return error_errno("cannot run %s", words.items[0]);
}

struct error *firmware_ask_handler(const struct firmware_handler *handler,
				   const struct uevent *event, struct buf *name)
{
	AUTO(launch_close) struct launch launch = { handler, event, { -1, -1 }, { -1, -1 } };
	char text[MAX_OUTPUT];
	pid_t pid = 0;

	TRY(channel_open(&launch.output));
	TRY(channel_open(&launch.errors));
	TRY(child_start(execute, &launch, &pid));
	struct error *error = child_wait(pid, handler->command);

	for (char *rest = channel_read(&launch.errors, text), *line;
	     (line = str_token(&rest, "\n"));)
		log_warning("%s: %s", handler->command, line);
	TRY(error);

	const char *answer = channel_read(&launch.output, text);

	if (!*answer || strstr(answer, ".."))
		return error_new("%s printed '%s', which is no firmware name", handler->command,
				 answer);
	buf_puts(name, answer);
	return buf_check(name);
}
