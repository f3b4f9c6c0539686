/* The child's half of starting a service, from fork to exec. */
#include <ctype.h>
#include <fcntl.h>
#include <linux/ioprio.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/cgroup/cgroups.h"
#include "secondstage/property/property.h"
#include "secondstage/service/launch/launch.h"

#define SERVICE_UMASK 077
#define TAGGING_VARIABLE "BIONIC_MEMTAG_UPGRADE_SECS"

/* For what a service can run without. */
static void tolerate(const struct service_def *def, struct error *error)
{
	if (error)
		log_failure(LEVEL_WARNING, error_context(error, "service '%s'", def->name));
}

static struct error *lead_own_group(const struct launch *launch)
{
	if (launch->console < 0) {
		TRY_SYS(setpgid(0, 0), "create a process group");
		return NULL;
	}
	TRY_SYS(setsid(), "create a session");
	/* Another session may hold the terminal, which only costs this one job control. */
	ioctl(launch->console, TIOCSCTTY, 0);
	return NULL;
}

static struct error *set_oom_score(const struct service_def *def)
{
	if (def->oom_score == SERVICE_DEFAULT_OOM_SCORE)
		return NULL;
	return cgroups_write_number("/proc/self/oom_score_adj", def->oom_score);
}

static struct error *set_io_priority(const struct service_def *def)
{
	if (def->ioprio)
		TRY_SYS(syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, def->ioprio), "set ioprio");
	return NULL;
}

static struct error *write_pid(const char *path)
{
	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
			      S_IRUSR | S_IWUSR);

	TRY_SYS(fd, "writepid %s", path);
	TRY_SYS(dprintf(fd, "%d", getpid()), "writepid %s", path);
	return NULL;
}

static struct error *set_limits(const struct service_def *def)
{
	vec_each(rlimit, &def->rlimits)
		TRY_SYS(setrlimit(rlimit->resource, &rlimit->limit), "set rlimit %d",
			rlimit->resource);
	if (def->priority)
		TRY_SYS(setpriority(PRIO_PROCESS, 0, (int)def->priority), "set priority %d",
			(int)def->priority);
	return NULL;
}

static struct error *publish_descriptor(struct arena *arena,
					const struct launch_descriptor *descriptor)
{
	char *name = TRY_ALLOC(arena_printf(arena, "%s%s", descriptor->prefix, descriptor->name));

	for (char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c))
			*c = '_';
	TRY_SYS(fcntl(descriptor->fd, F_SETFD, 0), "pass on %s", descriptor->name);
	TRY_SYS(setenv(name, TRY_ALLOC(arena_printf(arena, "%d", descriptor->fd)), 1), "set %s",
		name);
	return NULL;
}

static struct error *ask_for_strict_tagging(struct launch *launch)
{
	long long seconds = launch->service->tagging_seconds;

	if (seconds > 0)
		TRY_SYS(setenv(TAGGING_VARIABLE,
			       TRY_ALLOC(arena_printf(&launch->arena, "%lld", seconds)), 1),
			"set " TAGGING_VARIABLE);
	return NULL;
}

static struct error *set_environment(struct launch *launch)
{
	TRY(ask_for_strict_tagging(launch));
	vec_each(variable, &launch->service->def->environment)
		TRY_SYS(setenv(variable->name, variable->value, 1), "set %s", variable->name);
	vec_each(descriptor, &launch->descriptors)
		TRY(publish_descriptor(&launch->arena, descriptor));
	return NULL;
}

static struct error *set_stdio(const struct launch *launch)
{
	int input = launch->console >= 0 ? launch->console : open("/dev/null", O_RDWR | O_CLOEXEC);
	int output = -1;

	TRY_SYS(input, "open /dev/null");
	/* Only debuggable builds have this node. */
	if (launch->service->def->stdio_to_kmsg)
		output = open("/dev/kmsg_debug", O_WRONLY | O_CLOEXEC);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		TRY_SYS(dup2(fd != STDIN_FILENO && output >= 0 ? output : input, fd),
			"set up descriptor %d", fd);
	return NULL;
}

/* The arguments of `exec` were expanded with their line, and a value must stay as it is. */
static struct error *expand_args(struct launch *launch, char ***result)
{
	const struct strvec *args = &launch->service->def->args;
	char **argv = TRY_ALLOC(arena_array(&launch->arena, args->count + 1, sizeof(*argv)));

	for (size_t i = 0; i < args->count; i++) {
		if (i > 0 && launch->service->entry)
			TRY(property_expand(&launch->arena, args->items[i], &argv[i]));
		else
			argv[i] = TRY_ALLOC(arena_strdup(&launch->arena, args->items[i]));
	}
	*result = argv;
	return NULL;
}

static struct error *exec_failure(const char *program)
{
	struct error *error = error_errno("exec %s", program);

	/* Init saw the file a moment ago. */
	if (error->code == ENOENT)
		error_fix(error, "install the dynamic linker or interpreter that it names");
	return error;
}

static struct error *become_service(struct launch *launch)
{
	const struct service_def *def = launch->service->def;
	char **argv;

	TRY(lead_own_group(launch));
	TRY(expand_args(launch, &argv));
	tolerate(def, set_oom_score(def));
	tolerate(def, set_io_priority(def));
	tolerate(def, cgroups_enter(def));
	TRY(launch_enter_namespaces(launch->service));
	vec_each(path, &def->pid_files)
		tolerate(def, write_pid(*path));
	vec_each(profile, &def->task_profiles)
		tolerate(def, cgroups_apply_profile(*profile, def->uid));
	TRY(set_environment(launch));
	TRY(set_stdio(launch));
	TRY(set_limits(def));
	TRY(launch_set_credentials(def));
	if (launch->service->sigstop)
		kill(getpid(), SIGSTOP);
	execv(def->args.items[0], argv);
	return exec_failure(def->args.items[0]);
}

/*
 * An Android program inherits these from the bionic of AOSP's init, and may never
 * set them itself.
 */
static void set_signals_as_bionic(void)
{
	/* musl reserves the same signal, and keeps it out of a sigset_t. */
	uint64_t blocked = UINT64_C(1) << (BIONIC_TIMER_SIGNAL - 1);

	syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, NULL, sizeof(blocked));
	(void)signal(BIONIC_PROFILER_SIGNAL, SIG_IGN);
}

void launch_child(struct launch *launch)
{
	loop_reset_signals();
	if (release_stated())
		set_signals_as_bionic();
	umask(SERVICE_UMASK);

	struct error *error = error_name(become_service(launch), "service-cannot-start");

	log_failure(LEVEL_ERROR,
		    error_context(error, "cannot start service '%s'", launch->service->def->name));
	_exit(LAUNCH_FAILED);
}
