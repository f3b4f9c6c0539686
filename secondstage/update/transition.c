/* Takes the devices from the old daemon, and starts the new one on them. */
#include "secondstage/update/transition.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>

#include "common/android/release.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "fsmount/update/snapshot_map.h"

#define PROGRAM_LABEL "u:object_r:snapuserd_exec:s0"
#define READY_NS (10 * NS_PER_SECOND)
#define EXIT_NS (200 * NS_PER_MS)
#define NODES_NS (30 * NS_PER_SECOND)
#define POLL_MS 10
#define PROBE_TRIES 10
#define PROBE_PAUSE_MS 100

static void relabel(const char *path, unsigned flags)
{
	log_failure(LEVEL_WARNING, label_restore(path, flags | LABEL_IF_PRESENT));
}

static struct error *relabel_named(const char *dir, const char *start)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, dir, &arena, &names));
	vec_each(name, &names)
		if (str_after(*name, start))
			relabel(TRY_ALLOC(arena_printf(&arena, "%s/%s", dir, *name)), 0);
	return NULL;
}

/* Only what the daemon opens: the policy lets the kernel's domain relabel little else. */
static struct error *relabel_nodes(void)
{
	static const char *const paths[] = { "/dev/device-mapper", "/dev/null", "/dev/urandom",
					     "/dev/kmsg" };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		relabel(paths[i], 0);
	relabel("/dev/dm-user", LABEL_RECURSE);
	TRY(relabel_named("/dev/block", "dm-"));
	TRY(relabel_named("/dev/block", "ublkb"));
	return relabel_named("/dev", "ublk");
}

static bool has_ended(pid_t pid)
{
	siginfo_t info = { 0 };

	return waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid;
}

/* A new table has a new channel, and ends the old daemon's. */
static struct error *detach(struct transition *transition)
{
	uint64_t deadline_ns = clock_ns() + EXIT_NS;
	bool ublk = transition->update.stack == STACK_UBLK;

	for (size_t i = 0; !ublk && i < transition->devices.count; i++) {
		const struct transition_device *device = &transition->devices.items[i];
		AUTO(dm_table_free) struct dm_table table = { 0 };

		snapshot_user_table(&table, device->sectors, device->name);
		TRY(dm_reload(&transition->control, device->name, &table));
		TRY(snapuserd_make_node(TRY_ALLOC(arena_printf(&transition->arena,
							       "/dev/dm-user/%s", device->name)),
					NULL));
	}
	transition->detached = true;
	kill(transition->old_pid, SIGTERM);
	while (!ublk && !has_ended(transition->old_pid) && clock_ns() < deadline_ns)
		poll(NULL, 0, 1);
	return NULL;
}

/*
 * Before the policy, nothing of this can be denied. But a request that nobody serves fails after 4
 * s, which loading a policy may take, so it waits if the kernel is merging through the daemon.
 */
struct error *transition_begin(struct transition *transition, const char *slot_suffix)
{
	const struct update *update = &transition->update;

	TRY_IN(transition_prepare(transition, slot_suffix), "preparing to restart snapuserd");
	if (transition->old_pid && (update->stack >= STACK_DM_USER || !update_is_merging(update)))
		TRY_IN(detach(transition), "stopping the first stage's snapuserd");
	return NULL;
}

static struct error *launch(struct transition *transition, int requests, pid_t *pid)
{
	struct arena *arena = &transition->arena;
	const char *program =
		TRY_ALLOC(arena_printf(arena, "/proc/self/fd/%d", transition->program));

	/* A ramdisk stores no labels, and this one leads to the daemon's domain. */
	if (label_active())
		TRY_SYS(setxattr(program, LABEL_XATTR, PROGRAM_LABEL, sizeof(PROGRAM_LABEL), 0),
			"cannot label snapuserd as " PROGRAM_LABEL);
	TRY_SYS(fcntl(transition->program, F_SETFD, FD_CLOEXEC), SNAPUSERD_FD);
	if (requests >= 0)
		TRY(vec_push(&transition->argv,
			     TRY_ALLOC(arena_printf(arena, "--fd_num=%d", requests))));
	TRY(vec_push(&transition->argv, NULL));
	TRY_SYS(*pid = fork(), "cannot start snapuserd");
	if (!*pid) {
		/*
		 * After the exec the file has the daemon's label, and the policy
		 * denies the write.
		 */
		log_failure(LEVEL_WARNING, file_set("/proc/self/oom_score_adj", "-1000"));
		if (requests >= 0)
			fcntl(requests, F_SETFD, 0);
		syscall(SYS_execveat, transition->program, "", transition->argv.items,
			(char *[]){ NULL }, AT_EMPTY_PATH);
		log_failure(LEVEL_ERROR, error_errno("cannot run snapuserd"));
		_exit(127);
	}
	fd_release(&transition->program);
	unsetenv(SNAPUSERD_FD);
	TRY_SYS(setenv(SNAPUSERD_PID, TRY_ALLOC(arena_printf(arena, "%d", *pid)), true),
		"cannot set " SNAPUSERD_PID);
	return NULL;
}

/* With ublk the daemon swaps the tables itself, but needs init to make the new devices' nodes. */
static struct error *make_requested_nodes(int requests)
{
	uint64_t deadline_ns = clock_ns() + NODES_NS;
	struct pollfd watch = { .fd = requests, .events = POLLIN };
	char path[SNAPUSERD_MESSAGE_SIZE + 1];

	while (poll(&watch, 1, clock_ms_until(deadline_ns)) > 0) {
		ssize_t size = recv(requests, path, SNAPUSERD_MESSAGE_SIZE, 0);

		if (size <= 0)
			break;
		path[size] = '\0';
		if (str_equal(path, "DONE"))
			return relabel_nodes();
		if (str_after(path, SNAPUSERD_UBLK_NODE) ||
		    str_after(path, SNAPUSERD_UBLK_CONTROL_NODE))
			TRY(snapuserd_make_node(path, NULL));
		else
			log_warning("snapuserd asks for %s, which is no ublk node", path);
	}
	return error_new("snapuserd did not finish making its ublk devices");
}

static struct error *probe(const struct transition_device *device, pid_t pid)
{
	struct error *error;

	for (int tries = 1; (error = snapuserd_probe(device->node)); tries++) {
		if (tries == PROBE_TRIES || has_ended(pid))
			break;
		error_free(error);
		poll(NULL, 0, PROBE_PAUSE_MS);
	}
	return error;
}

/* Reading a device is the last resort, since the policy logs it as a denial. */
static struct error *await_daemon(const struct transition *transition, pid_t pid)
{
	uint64_t deadline_ns = clock_ns() + READY_NS;

	while (transition->announces_itself && !has_ended(pid) && clock_ns() < deadline_ns) {
		if (!access(METADATA_POINT SNAPUSERD_ALIVE_MARKER, F_OK))
			return NULL;
		poll(NULL, 0, POLL_MS);
	}
	for (size_t i = 0; release_has(TRAIT_SNAPUSERD_PROBED) && i < transition->devices.count;
	     i++)
		TRY(probe(&transition->devices.items[i], pid));
	return has_ended(pid) ? error_new("the snapshots cannot be read") : NULL;
}

static struct error *replace(struct transition *transition, pid_t *pid)
{
	bool ublk = transition->update.stack == STACK_UBLK;
	int pair[2] = { -1, -1 };

	/* Packets, because the daemon puts nothing between two requests. */
	if (ublk)
		TRY_SYS(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair), "socketpair");

	AUTO_FD int ours = pair[0];
	AUTO_FD int theirs = pair[1];

	if (!transition->detached)
		TRY(detach(transition));
	TRY(relabel_nodes());
	TRY(launch(transition, theirs, pid));
	fd_release(&theirs);
	if (ublk)
		TRY(make_requested_nodes(ours));
	TRY(await_daemon(transition, *pid));
	/* Nothing ends a ublk daemon's threads when their devices are no longer used. */
	if (ublk)
		kill(transition->old_pid, SIGKILL);
	return NULL;
}

struct error *transition_finish(struct transition *transition)
{
	pid_t pid = 0;

	if (!transition->old_pid)
		return NULL;

	struct error *error = replace(transition, &pid);

	if (error)
		return snapuserd_blame(
			pid, error_context(error, "restarting snapuserd under the policy"));
	munlockall();
	log_info("snapuserd runs under the policy as pid %d, for %zu snapshots", pid,
		 transition->devices.count);
	return NULL;
}
