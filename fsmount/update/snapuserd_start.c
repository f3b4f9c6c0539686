/* Starts snapuserd on a socket, as init starts a service, and leaves it to the second stage. */
#include "fsmount/update/snapuserd_start.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"

#define SYSTEM_ID 1000
#define START_SECONDS 10
#define MARKER_LABEL "u:object_r:ota_metadata_file:s0"

void snapuserd_suit_update(const struct buf *program, struct update *update)
{
	/*
	 * From Android 15 the daemon has only the one mode, and this is its
	 * refusal of the other.
	 */
	if (update->stack == STACK_KERNEL_OVER_USER &&
	    (snapuserd_knows(program, "No support for legacy snapshots") ||
	     (update->record.fields[UPDATE_USERSPACE] &&
	      snapuserd_knows(program, "user_snapshot"))))
		update_assume_modern_daemon(update);
}

static struct error *export_number(const char *name, int value)
{
	char text[sizeof("-2147483648")];

	TRY(str_format(text, sizeof(text), "%d", value));
	TRY_SYS(setenv(name, text, 1), "setting %s", name);
	return NULL;
}

static NORETURN void run(int listener, const struct buf *program, const struct update *update)
{
	char *argv[4] = { SNAPUSERD_PATH };

	if (update->stack >= STACK_DM_USER)
		argv[1] = "-user_snapshot";
	if (update->stack == STACK_UBLK)
		argv[2] = "-ublk";
	else if (snapuserd_knows(program, "fd_num")) /* which came with ublk */
		argv[2] = "-noublk";
	if (!log_failure(LEVEL_ERROR, export_number("ANDROID_SOCKET_snapuserd", dup(listener)))) {
		execv(argv[0], argv);
		log_failure(LEVEL_ERROR, error_errno("running " SNAPUSERD_PATH));
	}
	_exit(127);
}

/* The socket listens before the fork, so there is nothing to wait for but the first answer. */
static struct error *launch(struct snapuserd *daemon, const struct buf *program,
			    const struct update *update)
{
	const struct sockaddr_un address = { AF_UNIX, SNAPUSERD_SOCKET };
	AUTO_FD int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	TRY(file_make_parents(SNAPUSERD_SOCKET, 0755));
	if (listener < 0 || bind(listener, (const struct sockaddr *)&address, sizeof(address)) ||
	    chmod(SNAPUSERD_SOCKET, 0660) || chown(SNAPUSERD_SOCKET, SYSTEM_ID, SYSTEM_ID) ||
	    listen(listener, 1))
		return error_errno(SNAPUSERD_SOCKET);
	TRY(snapuserd_connect(daemon));

	pid_t pid = fork();

	TRY_SYS(pid, "starting snapuserd");
	if (!pid)
		run(listener, program, update);
	daemon->pid = pid;
	return NULL;
}

struct error *snapuserd_start(struct snapuserd *daemon, const struct buf *program,
			      const struct update *update)
{
	TRY(launch(daemon, program, update));
	return snapuserd_ask(daemon, "active", START_SECONDS, "query");
}

/* It tells the second stage and update_engine which stack is in use, and the latter removes it. */
static struct error *mark_modern_daemon(void)
{
	char path[PATH_MAX];

	TRY(metadata_set(UPDATE_MODERN_DAEMON_MARKER, "1"));
	TRY(metadata_real_path(UPDATE_MODERN_DAEMON_MARKER, path));
	/* A kernel without SELinux may refuse, and then nobody needs it. */
	(void)lsetxattr(path, "security.selinux", MARKER_LABEL, sizeof(MARKER_LABEL), 0);
	return NULL;
}

/* Android 12's daemon drops a client for a request that it does not know. */
static bool takes_socket_later(struct snapuserd *daemon)
{
	AUTO(error_release)
	struct error *error = snapuserd_ask(daemon, "success", START_SECONDS,
					    "supports,second_stage_socket_handoff");

	return !error;
}

struct error *snapuserd_hand_over(struct snapuserd *daemon, const struct update *update)
{
	if (takes_socket_later(daemon))
		TRY_SYS(setenv(SNAPUSERD_INFO, "socket", 1), "setting " SNAPUSERD_INFO);
	if (update->stack >= STACK_DM_USER)
		log_failure(LEVEL_WARNING, mark_modern_daemon());
	log_failure(LEVEL_WARNING, metadata_remove(SNAPUSERD_ALIVE_MARKER));
	snapuserd_disconnect(daemon);
	TRY(snapuserd_connect(daemon));
	/* It then takes no more clients, and ends with its last device. */
	TRY(snapuserd_ask(daemon, NULL, 0, "detach"));
	TRY_SYS(unlink(SNAPUSERD_SOCKET), SNAPUSERD_SOCKET);

	/* selinux_setup runs it again, when the ramdisk has no path any more. */
	int program = open(SNAPUSERD_PATH, O_PATH);
	struct stat status;

	TRY_SYS(program < 0 ? program : fstat(program, &status), SNAPUSERD_PATH);
	daemon->program_inode = status.st_ino;
	TRY(export_number(SNAPUSERD_FD, program));
	return export_number(SNAPUSERD_PID, daemon->pid);
}

void snapuserd_abandon(struct snapuserd *daemon)
{
	snapuserd_disconnect(daemon);
	if (daemon->pid) {
		kill(daemon->pid, SIGKILL);
		unlink(SNAPUSERD_SOCKET);
	}
	daemon->pid = 0;
}

struct error *snapuserd_provide(const char *root)
{
	const char *from =
		access(SNAPUSERD_GENERIC_PATH, F_OK) ? SNAPUSERD_PATH : SNAPUSERD_GENERIC_PATH;
	char to[PATH_MAX];

	TRY(str_format(to, sizeof(to), "%s" SNAPUSERD_PATH, root));
	if (!access(to, X_OK) || access(from, F_OK))
		return NULL;
	TRY(file_make_parents(to, 0755));
	unlink(to);
	TRY_SYS(linkat(AT_FDCWD, from, AT_FDCWD, to, AT_SYMLINK_FOLLOW), "linking %s to %s", to,
		from);
	return NULL;
}
