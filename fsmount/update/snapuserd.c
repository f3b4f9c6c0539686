/* Talks to snapuserd, and makes the device nodes that it cannot. */
#include "fsmount/update/snapuserd.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/node.h"
#include "devnodes/sysfs.h"

#define MAX_PROGRAM_SIZE (64 * MIB)
/* A daemon's socket closes a moment before it can be waited for. */
#define EXIT_WAIT_MS 100
#define PROBE_SIZE 4096

struct error *snapuserd_read(const struct tree *tree, const char *path, struct buf *program)
{
	struct error *error = tree_read(tree, path, MAX_PROGRAM_SIZE, program);

	if (!error)
		return NULL;
	error = error_context(error, "the pending update needs the ramdisk's snapuserd");
	error_fix(error, "put the stock ramdisk's " SNAPUSERD_PATH " back");
	return error_name(error, "snapuserd-missing");
}

bool snapuserd_knows(const struct buf *program, const char *text)
{
	return program->size && memmem(program->data, program->size, text, strlen(text) + 1);
}

struct error *snapuserd_connect(struct snapuserd *daemon)
{
	const struct sockaddr_un address = { AF_UNIX, SNAPUSERD_SOCKET };

	daemon->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	daemon->connected = daemon->socket >= 0;
	TRY_SYS(daemon->socket, SNAPUSERD_SOCKET);
	TRY_SYS(connect(daemon->socket, (const struct sockaddr *)&address, sizeof(address)),
		SNAPUSERD_SOCKET);
	return NULL;
}

void snapuserd_disconnect(struct snapuserd *daemon)
{
	if (daemon->connected)
		close(daemon->socket);
	daemon->connected = false;
}

struct error *snapuserd_blame(pid_t pid, struct error *error)
{
	siginfo_t info = { 0 };

	poll(NULL, 0, EXIT_WAIT_MS);
	if (pid && waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG) == 0 && info.si_pid)
		error = error_context(error, "snapuserd %s %d",
				      info.si_code == CLD_EXITED ? "exited with status"
								 : "was killed by signal",
				      info.si_status);
	if (!error->fix)
		error_fix(error, "snapuserd's own lines above give its reason");
	return error_name(error, SNAPUSERD_FAILED);
}

static struct error *exchange(struct snapuserd *daemon, const char *request, int seconds)
{
	struct pollfd watch = { .fd = daemon->socket, .events = POLLIN };

	TRY_SYS(send(daemon->socket, request, strlen(request), MSG_NOSIGNAL), "cannot send");
	if (!seconds)
		return NULL;
	if (RETRY_INTERRUPTED(poll(&watch, 1, seconds * 1000)) <= 0)
		return error_new("no answer in %d s", seconds);

	ssize_t size = recv(daemon->socket, daemon->reply, SNAPUSERD_MESSAGE_SIZE, 0);

	daemon->reply[MAX(size, 0)] = '\0';
	return size > 0 ? NULL : error_new("no answer");
}

struct error *snapuserd_ask(struct snapuserd *daemon, const char *wanted, int seconds,
			    const char *format, ...)
{
	char request[SNAPUSERD_MESSAGE_SIZE];
	va_list values;

	va_start(values, format);
	(void)vsnprintf(request, sizeof(request), format, values);
	va_end(values);

	struct error *error = exchange(daemon, request, seconds);

	if (!error && wanted && !str_after(daemon->reply, wanted))
		error = error_new("the answer is '%s'", daemon->reply);
	if (!error)
		return NULL;
	return snapuserd_blame(daemon->pid, error_context(error, "asking snapuserd '%s'", request));
}

/* The kernel has registered the device by the time that anyone can name it. */
struct error *snapuserd_make_node(const char *path, dev_t *number)
{
	AUTO(arena_free) struct arena arena = { 0 };
	bool block = str_after(path, SNAPUSERD_UBLK_NODE), kept;
	const char *class = block                                          ? "block/"
			    : str_after(path, SNAPUSERD_UBLK_CONTROL_NODE) ? "ublk-char/"
			    : str_after(path, "/dev/dm-user/")             ? "misc/dm-user!"
									   : "misc/";
	struct uevent event;

	TRY(sysfs_read_event(
		TRY_ALLOC(arena_printf(&arena, "/class/%s%s", class, str_basename(path))), &arena,
		&event));
	if (!event.has_number || str_path_climbs(path))
		return error_code(ENODEV, "%s", path);
	if (number)
		*number = event.number;
	return node_make(path, (block ? S_IFBLK : S_IFCHR) | NODE_DEFAULT_MODE, event.number,
			 file_make_parents, &kept);
}

struct error *snapuserd_probe(const char *node)
{
	uint8_t room[2 * PROBE_SIZE];
	AUTO_FD int fd = open(node, O_RDONLY | O_DIRECT | O_CLOEXEC);

	TRY_SYS(fd, "%s", node);
	return fd_read_at(fd, node, 0, room + -(uintptr_t)room % PROBE_SIZE, PROBE_SIZE);
}
