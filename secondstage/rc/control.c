/*
 * Loads and unloads an APEX while the system runs. apexd swaps the mount as soon as it has its
 * answer, so that waits for the end of the work, while init goes on serving.
 */
#include "secondstage/rc/control.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/socket.h>

#include "common/log.h"
#include "common/str.h"
#include "fsmount/program.h"
#include "secondstage/loop.h"
#include "secondstage/property/protocol.h"
#include "secondstage/rc/action.h"
#include "secondstage/rc/apex.h"
#include "secondstage/rc/runner.h"
#include "secondstage/service/services.h"
#include "secondstage/shutdown/shutdown.h"
#include "secondstage/startup/namespaces.h"

#define TERMINATE_NS (10 * NS_PER_SECOND)
#define KILL_NS (2 * NS_PER_SECOND)
#define POLL_NS (20 * NS_PER_MS)

static struct {
	bool busy;
	bool wants_client; /* the request that began the work has yet to be answered */
	int client;
	char name[NAME_MAX + 1];
	char dir[sizeof(RC_APEX_DIR "//") + NAME_MAX];
	uint64_t started_ns;
	struct loop_timer timer;
	struct loop_child child;
} job = { .client = -1 };

static void begin(void)
{
	job.busy = true;
	job.wants_client = true;
	job.started_ns = clock_ns();
}

static void finish(struct error *error)
{
	uint32_t status = protocol_status_of(error, "ctl.apex");

	if (error)
		log_failure(LEVEL_ERROR, error_context(error, "APEX %s", job.name));
	if (job.client >= 0)
		(void)send(job.client, &status, sizeof(status), MSG_NOSIGNAL);
	fd_release(&job.client);
	job.busy = false;
	job.wants_client = false;
}

bool rc_control_answers_later(int socket)
{
	if (!job.wants_client)
		return false;
	job.wants_client = false;
	job.client = fcntl(socket, F_DUPFD_CLOEXEC, 0);
	return job.client >= 0;
}

static void drain(struct loop_timer *timer)
{
	struct rc_script *script = rc_runner_script();
	uint64_t waited_ns = clock_ns() - job.started_ns;
	const char *left = services_request_under(
		job.dir, waited_ns < TERMINATE_NS ? SERVICE_TERMINATE : SERVICE_STOP);

	if (left && waited_ns < TERMINATE_NS + KILL_NS) {
		loop_timer_start(timer, clock_ns() + POLL_NS);
	} else if (left) {
		finish(error_fault("apex-busy", "service '%s' survives SIGKILL", left));
	} else {
		rc_actions_retire(script, job.dir);
		finish(service_catalog_retire(&script->services, job.dir));
	}
}

static struct error *unload(void)
{
	job.timer.expired = drain;
	loop_timer_start(&job.timer, 0);
	begin();
	return NULL;
}

static void run_linkerconfig(UNUSED void *context)
{
	const char *const argv[] = {
		RC_LINKERCONFIG, "--target", NAMESPACES_LINKER_DIR, "--apex", job.name,
		"--strict",      NULL
	};

	if (log_failure(LEVEL_ERROR, program_run(argv, NULL)))
		_exit(EXIT_FAILURE);
}

static void linkerconfig_ended(UNUSED struct loop_child *child, const siginfo_t *info)
{
	finish(loop_child_succeeded(info) ? NULL : error_new("linkerconfig failed"));
}

static struct error *load(void)
{
	char programs[PATH_MAX];

	TRY(rc_apex_import_one(rc_runner_script(), job.name));
	TRY(str_format(programs, sizeof(programs), "%sbin", job.dir));
	if (!tree_has(&tree_system, programs))
		return NULL;
	job.child.exited = linkerconfig_ended;
	TRY(loop_child_start(&job.child, run_linkerconfig, NULL));
	begin();
	return NULL;
}

static struct error *choose_apex(const char *name)
{
	if (job.busy)
		return error_fault("apex-busy", "the request for APEX %s has not ended", job.name);
	if (!*name || *name == '.' || strchr(name, '/'))
		return error_fault("apex-bad-name", "'%s' is not the name of an APEX", name);
	TRY(str_format(job.name, sizeof(job.name), "%s", name));
	return str_format(job.dir, sizeof(job.dir), RC_APEX_DIR "/%s/", name);
}

struct error *rc_control(const char *action, const char *name)
{
	bool loads = str_equal(action, "apex_load");

	/* The supervisor refuses everything during a shutdown. */
	if ((!loads && !str_equal(action, "apex_unload")) || shutdown_requested())
		return services_control(action, name);
	TRY(choose_apex(name));
	log_info("%s APEX %s", loads ? "loading" : "unloading", name);
	return loads ? load() : unload();
}
