/* Init's half of starting a service: the checks that can refuse it, and the fork. */
#include "secondstage/service/launch/launch.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/selinux.h"

static void launch_release(struct launch *launch)
{
	vec_each(descriptor, &launch->descriptors)
		close(descriptor->fd);
	vec_free(&launch->descriptors);
	fd_release(&launch->console);
	arena_free(&launch->arena);
}

static struct error *check_runnable(const struct service_def *def)
{
	if (def->bad_credentials) {
		struct error *error = error_fault("service-bad-credentials",
						  "its user, group or seclabel line was refused");

		error_fix(error, "correct the section at %s:%u", def->origin.file,
			  def->origin.line);
		return error;
	}
	/* Not access(), which a policy cannot deny: AOSP starts no program that it may not stat. */
	if (stat(def->args.items[0], &(struct stat){ 0 }) < 0)
		return error_name(error_errno("%s", def->args.items[0]), "service-program-missing");
	return NULL;
}

static struct error *open_console(struct launch *launch, struct service *service)
{
	const char *path = service->def->console;

	if (!path)
		return NULL;
	/* The bootloader turned the console off: the service runs once, without one. */
	if (release_has(TRAIT_SERIAL_CONSOLE_SWITCH) &&
	    str_equal(property_get("ro.boot.serialconsole", ""), "0")) {
		service->enabled = false;
		return NULL;
	}
	if (!*path)
		path = TRY_ALLOC(arena_printf(&launch->arena, "/dev/%s",
					      property_get("ro.boot.console", "console")));
	launch->console = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (launch->console < 0)
		return error_name(error_errno("open %s", path), "service-no-console");
	TRY_SYS(fcntl(launch->console, F_SETFL, 0), "set up %s", path);
	return NULL;
}

/* They start before the APEXes are mounted, and must see them later. */
static bool is_early_user_of_apexes(const char *name)
{
	if (str_equal(name, "servicemanager") || str_equal(name, "hwservicemanager"))
		return release_has(TRAIT_SERVICE_MANAGERS_SEE_APEXES);
	return str_equal(name, "ueventd");
}

/* A service restarts in the namespace in which it first ran. apexd needs to follow init. */
static enum service_mounts choose_mounts(const struct service *service)
{
	if (service->mounts != MOUNTS_INIT ||
	    str_equal(service->def->args.items[0], "/system/bin/apexd"))
		return service->mounts;
	if (is_early_user_of_apexes(service->def->name))
		return MOUNTS_DEFAULT;
	return service->supervisor->have_apexes ? MOUNTS_DEFAULT : MOUNTS_BOOTSTRAP;
}

static pid_t fork_for(const struct service_def *def)
{
	if (!(def->clone_flags & CLONE_NEWPID))
		return fork();

	pid_t pid = (pid_t)syscall(SYS_clone, CLONE_NEWPID | SIGCHLD, 0, 0, 0, 0);

	if (!pid)
		property_after_fork();
	return pid;
}

struct error *launch_service(struct service *service)
{
	AUTO(launch_release) struct launch launch = { .service = service, .console = -1 };
	const struct service_def *def = service->def;
	const char *domain = def->seclabel;

	TRY(check_runnable(def));
	TRY(open_console(&launch, service));
	if (!domain)
		TRY(selinux_domain_of(def->args.items[0], &launch.arena, &domain));
	service->mounts = choose_mounts(service);
	launch_open_descriptors(&launch, domain);

	/* The child would see the service itself change; see lasting.h. */
	const struct service frozen = *service;

	launch.service = &frozen;

	pid_t pid = fork_for(def);

	if (pid < 0) {
		struct error *error = error_errno("fork");

		launch_remove_sockets(def, NULL);
		return error;
	}
	if (pid == 0)
		launch_child(&launch);
	service->child.pid = pid;
	return NULL;
}
