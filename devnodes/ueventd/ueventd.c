/*
 * ueventd's start and its loop. Firmware and drivers are loaded by children, so that a driver that
 * asks for firmware while it loads gets an answer.
 */
#include "devnodes/ueventd/ueventd.h"

#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "common/clock.h"
#include "devnodes/label/label.h"
#include "devnodes/ueventd/child.h"
#include "devnodes/ueventd/manager.h"
#include "devnodes/ueventd/scan.h"

#define DEFAULT_BUFFER_SIZE (16 * MIB)
/* A driver may be waiting for firmware on a partition that is mounted only after coldboot. */
#define SETTLE_NS (20 * NS_PER_SECOND)

struct daemon {
	struct manager manager;
	int events;
	int signals;
	pid_t loader; /* the child that is loading drivers, or 0 */
	bool lost;    /* events were dropped, and /dev may be out of date */
};

static void daemon_free(struct daemon *daemon)
{
	manager_free(&daemon->manager);
	fd_release(&daemon->events);
	fd_release(&daemon->signals);
}

static struct error *read_config(struct ueventd_rc *rc, const struct ueventd_options *options)
{
	AUTO(ids_free) struct ids ids = { 0 };
	const struct ueventd_rc_source source = { &tree_system, &ids, options->hooks.expand };

	TRY(ids_load(&ids, &tree_system));
	if (!options->configs)
		return ueventd_rc_read_default(rc, &source);
	vec_each(path, options->configs)
		TRY(ueventd_rc_read(rc, &source, *path));
	return NULL;
}

static struct error *find_boot_devices(struct disks *disks, const struct strvec *fstab_sources)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	TRY(bootargs_load(&args, &tree_system));
	TRY(boot_devices_read(&disks->boot, &args, fstab_sources));
	if (!disks->boot.part_uuid)
		return NULL;
	TRY(disks_scan(disks));
	TRY(disks_find_boot(disks));
	if (!disks->boot.names.count)
		log_warning("no partition has the boot_part_uuid %s", disks->boot.part_uuid);
	return NULL;
}

static struct error *watch_children(int *fd)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGCHLD);
	if (signal(SIGCHLD, SIG_DFL) == SIG_ERR || sigprocmask(SIG_BLOCK, &set, NULL) ||
	    (*fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK)) < 0)
		return error_errno("cannot watch for children");
	return NULL;
}

static struct error *load_drivers(void *context)
{
	const struct manager *manager = context;

	if (!manager->hooks->load_drivers)
		return error_new("modalias_handling is enabled, but nothing here loads modules");
	return manager->hooks->load_drivers(&manager->aliases);
}

static struct error *prepare(struct daemon *daemon, const struct ueventd_options *options)
{
	struct manager *manager = &daemon->manager;

	umask(0);
	TRY(read_config(&manager->rc, options));
	TRY(label_load());
	TRY(watch_children(&daemon->signals));
	uint64_t size = manager->rc.buffer_size ? manager->rc.buffer_size : DEFAULT_BUFFER_SIZE;

	/* Before any look at sysfs, so that no device falls between the two. */
	TRY(listener_open((size_t)MIN(size, GIB), &daemon->events));
	TRY(find_boot_devices(&manager->disks, options->fstab_sources));
	if (manager->rc.modalias_handling)
		manager_note(manager, load_drivers(manager));
	return NULL;
}

static void start_loader(struct daemon *daemon)
{
	struct manager *manager = &daemon->manager;

	if (daemon->loader || !manager->aliases.count)
		return;
	manager_note(manager, child_start(load_drivers, manager, &daemon->loader));
	manager->aliases.count = 0;
	arena_free(&manager->alias_arena);
}

static void reap(struct daemon *daemon)
{
	struct signalfd_siginfo info;
	int status;

	if (read(daemon->signals, &info, sizeof(info)) < 0)
		return;
	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
		/* A child that exits has logged its own error. */
		if (WIFSIGNALED(status))
			log_error("a loader of firmware or drivers was killed by signal %d",
				  WTERMSIG(status));
		if (pid == daemon->loader) {
			daemon->manager.failed |= status != 0;
			daemon->loader = 0;
		}
	}
}

/* Waits once, and sets *busy if there was anything to do. */
static struct error *serve(struct daemon *daemon, int timeout_ms, bool *busy)
{
	struct pollfd watched[] = { { .fd = daemon->events, .events = POLLIN },
				    { .fd = daemon->signals, .events = POLLIN } };
	int ready = poll(watched, ARRAY_SIZE(watched), daemon->lost ? 0 : timeout_ms);

	if (ready < 0 && errno != EINTR)
		return error_errno("cannot wait for uevents");
	*busy = ready || daemon->lost;
	if (watched[1].revents)
		reap(daemon);
	if (watched[0].revents) {
		TRY(listener_drain(daemon->events, manager_handle, &daemon->manager,
				   &daemon->lost));
	} else if (daemon->lost) {
		/* Only once the queue is empty, or its old events would undo the scan. */
		log_warning("uevents were lost, so all devices are read again; fix: raise "
			    "uevent_socket_rcvbuf_size");
		daemon->lost = false;
		TRY(coldboot_run(&daemon->manager));
	}
	start_loader(daemon);
	return NULL;
}

/* Drivers bring devices that need drivers in turn. */
static struct error *settle(struct daemon *daemon)
{
	uint64_t deadline = clock_ns() + SETTLE_NS;
	bool busy = true;

	start_loader(daemon);
	for (int left; (busy || daemon->loader) && (left = clock_ms_until(deadline));)
		TRY(serve(daemon, daemon->loader ? left : 0, &busy));
	if (daemon->loader)
		log_warning("ending coldboot while drivers are still loading");
	return NULL;
}

static struct error *start(struct daemon *daemon, const struct ueventd_options *options)
{
	if (options->skip_coldboot) {
		daemon->manager.sys_labelled = true;
		return scan_numbered(manager_record, &daemon->manager);
	}

	uint64_t started_ns = clock_ns();

	TRY(coldboot_run(&daemon->manager));
	TRY(settle(daemon));
	if (!options->hooks.coldboot_done)
		return NULL;
	return options->hooks.coldboot_done((unsigned)((clock_ns() - started_ns) / NS_PER_MS));
}

struct error *ueventd_run(const struct ueventd_options *options)
{
	AUTO(daemon_free)
	struct daemon daemon = { .manager.hooks = &options->hooks, .events = -1, .signals = -1 };
	bool busy;

	TRY(prepare(&daemon, options));
	TRY(start(&daemon, options));
	if (options->coldboot_only)
		return daemon.manager.failed ? error_new("not every device was set up") : NULL;
	/* init starts ueventd at a raised priority, for the sake of coldboot. */
	if (getpriority(PRIO_PROCESS, 0) < 0 && setpriority(PRIO_PROCESS, 0, 0))
		log_failure(LEVEL_WARNING, error_errno("cannot return to the normal priority"));
	for (;;)
		TRY(serve(&daemon, -1, &busy));
}
