/* Carries out the steps of the state table for one service. */
#include "secondstage/service/service.h"

#include "common/log.h"
#include "common/str.h"
#include "secondstage/cgroup/cgroups.h"
#include "secondstage/property/store.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/service/launch/launch.h"
#include "secondstage/service/lmkd.h"
#include "secondstage/shutdown/shutdown.h"

#define GENTLE_KILL_NS (200 * NS_PER_MS)
#define HELD_RESTART_NS (10 * NS_PER_MS)
#define NAME_SIZE (sizeof("init.svc_debug_pid.") + PROPERTY_VALUE_MAX)

static struct service *newest;

struct service *service_newest(void)
{
	return newest;
}

static void list_add(struct service *service)
{
	service->older = newest;
	service->newer = NULL;
	if (newest)
		newest->newer = service;
	newest = service;
}

static void list_remove(struct service *service)
{
	if (service->older)
		service->older->newer = service->newer;
	if (service->newer)
		service->newer->older = service->older;
	else
		newest = service->older;
}

static struct error *publish(const struct service *service)
{
	const char *service_name = service->def->name;
	char name[NAME_SIZE];

	TRY(str_format(name, sizeof(name), "init.svc.%s", service_name));
	TRY(property_set(name, service_state_name(service->state)));
	TRY(str_format(name, sizeof(name), "init.svc_debug_pid.%s", service_name));
	if (service->state == STATE_STOPPED)
		return property_set(name, "");
	if (service->state != STATE_RUNNING)
		return NULL;
	TRY(property_setf(name, "%d", service->child.pid));
	TRY(str_format(name, sizeof(name), "ro.boottime.%s", service_name));
	if (property_get(name, NULL))
		return NULL;
	return property_setf(name, "%llu", (unsigned long long)service->started_ns);
}

static void enter(struct service *service, enum service_state state)
{
	service->state = state;
	if (service->entry)
		log_failure(LEVEL_ERROR, publish(service));
}

static void signal_all(const struct service *service, int number)
{
	pid_t pid = service->child.pid;

	/* A child that has yet to call setsid, or has left its group, is not reached through it. */
	if (getpgid(pid) != pid)
		kill(pid, number);
	kill(-pid, number);
	cgroups_signal(service->def->uid, pid, number);
}

static void stop_process(struct service *service)
{
	bool gentle = service->def->gentle_kill;
	uint64_t deadline_ns = clock_ns() + GENTLE_KILL_NS;

	signal_all(service, gentle ? SIGTERM : SIGKILL);
	/* Asking again must not put the SIGKILL off. */
	if (gentle && (!service->timer.running || service->timer.deadline_ns > deadline_ns))
		loop_timer_start(&service->timer, deadline_ns);
}

static void reboot_if_asked(const struct service *service)
{
	const struct service_def *def = service->def;

	if (!def->reboot_on_failure || shutdown_requested())
		return;
	log_error("service '%s' failed, and has reboot_on_failure %s", def->name,
		  def->reboot_on_failure);
	log_failure(LEVEL_ERROR, shutdown_request(def->reboot_on_failure));
}

static void wait_to_restart(struct service *service)
{
	loop_timer_start(&service->timer,
			 service->started_ns +
				 service_restart_delay_ns(service->def, service->succeeded));
	enter(service, STATE_WAITING);
}

/* A shortage may pass, so it is tried again later. Anything else needs a new request. */
static struct error *give_up(struct service *service, struct error *error)
{
	bool shortage = error->code == ENOMEM || error->code == EAGAIN || error->code == EMFILE ||
			error->code == ENFILE;

	service->succeeded = false;
	if (shortage && !service->oneshot) {
		wait_to_restart(service);
	} else {
		service->enabled = false;
		if (service->state != STATE_STOPPED)
			enter(service, STATE_STOPPED);
	}
	reboot_if_asked(service);
	return error_context(error, "cannot start service '%s'", service->def->name);
}

static struct error *launch(struct service *service)
{
	service_follow_override(service);
	service->enabled = true;
	loop_timer_stop(&service->timer);
	service->started_ns = clock_ns();

	struct error *error = launch_service(service);

	if (error)
		return give_up(service, error);
	loop_child_add(&service->child);
	list_add(service);
	service->post_data = service->supervisor->post_data;
	service->tagging_seconds = 0;
	if (service->def->timeout_seconds)
		loop_timer_start(&service->timer,
				 service->started_ns +
					 (uint64_t)service->def->timeout_seconds * NS_PER_SECOND);
	lmkd_register(service);
	log_info("service '%s' %s as pid %d", service->def->name,
		 service->state == STATE_WAITING ? "restarted" : "started", service->child.pid);
	enter(service, STATE_RUNNING);
	return NULL;
}

struct error *service_adopt(struct service *service, pid_t pid)
{
	if (service->child.pid)
		return error_new("the service '%s' is running already", service->def->name);
	service->adopted = true;
	service->child.pid = pid;
	service->started_ns = clock_ns();
	loop_child_add(&service->child);
	list_add(service);
	log_info("service '%s' is the first stage's pid %d", service->def->name, pid);
	enter(service, STATE_RUNNING);
	return NULL;
}

static void schedule(struct service *service)
{
	/* The commands may start this very service, under another definition. */
	const struct service_def *def = service->def;

	wait_to_restart(service);
	vec_each(command, &def->onrestart)
		service->supervisor->hooks->run_command(def, command);
}

static struct error *handle(struct service *service, enum service_event event)
{
	struct service_step step = service_step(service->state, event);

	switch (step.action) {
	case ACTION_IGNORE:
		return NULL;
	case ACTION_LAUNCH:
		return launch(service);
	case ACTION_RECOVER:
		service_count_crash(service);
		/* fall through */
	case ACTION_SCHEDULE:
		schedule(service);
		return NULL;
	case ACTION_NOTE:
		break;
	case ACTION_STOP:
		stop_process(service);
		break;
	case ACTION_TERMINATE:
		signal_all(service, SIGTERM);
		break;
	case ACTION_TIME_OUT:
		log_warning("service '%s' is killed, as its timeout_period of %d s is over",
			    service->def->name, (int)service->def->timeout_seconds);
		/* fall through */
	case ACTION_KILL:
		signal_all(service, SIGKILL);
		break;
	case ACTION_RETIRE:
		service->enabled = false;
		/* fall through */
	case ACTION_SETTLE:
		loop_timer_stop(&service->timer);
		break;
	}
	enter(service, step.next);
	return NULL;
}

static void timer_expired(struct loop_timer *timer)
{
	struct service *service = CONTAINER_OF(timer, struct service, timer);
	bool too_late = service->state == STATE_WAITING && shutdown_requested();

	if (service->state == STATE_WAITING && !too_late &&
	    service->supervisor->hooks->holds_restart(service->def))
		loop_timer_start(timer, clock_ns() + HELD_RESTART_NS);
	else
		log_failure(LEVEL_ERROR, handle(service, too_late ? EVENT_STOP : EVENT_TIMER));
}

static void log_exit(const struct service *service, const siginfo_t *info)
{
	bool swept_up = shutdown_requested() && info->si_code == CLD_KILLED;
	bool surprise = service->state == STATE_RUNNING && !service->succeeded && !swept_up;

	log_at(surprise ? LEVEL_WARNING : LEVEL_INFO, NULL, 0, "service '%s' (pid %d) %s %d",
	       service->def->name, info->si_pid, loop_child_ending(info), info->si_status);
}

static void clean_up(struct service *service)
{
	const struct service_def *def = service->def;
	int version = service->supervisor->catalog->rules.vendor_version;
	/* Before Android 11 a oneshot could leave daemons behind, and old vendor files do. */
	bool keeps_orphans = service->oneshot && service->state == STATE_RUNNING && version &&
			     version < API_LEVEL_R;

	if (!keeps_orphans)
		signal_all(service, SIGKILL);
	cgroups_remove(def->uid, service->child.pid);
	/* Nobody else removes the groups of the apps that die with their zygote. */
	if (str_equal(def->name, "zygote") || str_equal(def->name, "zygote64"))
		cgroups_remove_empty();
	launch_remove_sockets(def, service->kept_socket);
	lmkd_unregister(service);
	loop_timer_stop(&service->timer);
	list_remove(service);
	service->child.pid = 0;
	service->adopted = false;
}

static void child_exited(struct loop_child *child, const siginfo_t *info)
{
	struct service *service = CONTAINER_OF(child, struct service, child);
	services_done *done = TAKE(service->done);
	void *context = service->done_context;
	bool succeeded = loop_child_succeeded(info);

	service->succeeded = succeeded;
	log_exit(service, info);
	service_note_tagging_fault(service, info);
	clean_up(service);
	if (!succeeded)
		reboot_if_asked(service);

	bool last = service->oneshot || !service->enabled || shutdown_requested();

	log_failure(LEVEL_ERROR, handle(service, last ? EVENT_LAST_EXIT : EVENT_EXIT));
	if (service->release)
		service->release(service);
	if (done)
		done(context, succeeded);
}

static void take_definition(struct service *service, const struct service_def *def)
{
	service->def = def;
	service->enabled = !def->disabled;
	service->stays_enabled = !def->disabled;
	service->oneshot = def->oneshot;
	service->sigstop = def->sigstop;
	service->mounts = MOUNTS_INIT;
}

void service_init(struct service *service, const struct service_def *def,
		  const struct service_entry *entry, const struct supervisor *supervisor)
{
	*service = (struct service){
		.entry = entry,
		.supervisor = supervisor,
		.child.exited = child_exited,
		.timer.expired = timer_expired,
	};
	take_definition(service, def);
}

void service_follow_override(struct service *service)
{
	if (service->entry && service->entry->def != service->def && !service->child.pid)
		take_definition(service, service->entry->def);
}

static struct error *bring_up(struct service *service, enum service_event event)
{
	service->wanted = false;
	if (service->def->updatable && !service->supervisor->have_apexes) {
		log_info("updatable service '%s' waits for the APEXes", service->def->name);
		service->delayed = true;
		return NULL;
	}
	service->enabled = true;
	return handle(service, event);
}

static struct error *bring_down(struct service *service, enum service_event event, bool enabled)
{
	service->enabled = enabled;
	service->wanted = false;
	service->delayed = false;
	return handle(service, event);
}

static struct error *reset(struct service *service)
{
	return bring_down(service, EVENT_STOP, service->enabled && service->stays_enabled);
}

struct error *service_request(struct service *service, enum service_request request)
{
	switch (request) {
	case SERVICE_START:
		return bring_up(service, EVENT_START);
	case SERVICE_START_IF_ENABLED:
		service->wanted = true;
		return service->enabled ? bring_up(service, EVENT_START) : NULL;
	case SERVICE_ENABLE:
		service->enabled = true;
		service->stays_enabled = true;
		return service->wanted ? bring_up(service, EVENT_START) : NULL;
	case SERVICE_RESTART:
		return bring_up(service, EVENT_RESTART);
	case SERVICE_RESTART_IF_RUNNING:
		return service->child.pid ? bring_up(service, EVENT_RESTART) : NULL;
	case SERVICE_RESTART_IF_ENABLED:
		return service->enabled ? bring_up(service, EVENT_RESTART) : NULL;
	case SERVICE_STOP:
		return bring_down(service, EVENT_STOP, false);
	case SERVICE_RESET:
		return reset(service);
	case SERVICE_RESET_POST_DATA:
		service->reset_post_data |= service->post_data && service->child.pid;
		return service->post_data ? reset(service) : NULL;
	case SERVICE_START_POST_DATA:
		return service->reset_post_data ? bring_up(service, EVENT_START) : NULL;
	case SERVICE_TERMINATE:
		return bring_down(service, EVENT_TERMINATE, false);
	}
	return error_new("unknown request %d", (int)request);
}
