/* Finds the services that a request names, and passes it on. */
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/property/rules.h"
#include "secondstage/service/lasting.h"
#include "secondstage/service/launch/launch.h"
#include "secondstage/shutdown/shutdown.h"

struct exec_service {
	struct service service;
	struct service_def *def;
};

static struct supervisor all;

void services_open(struct service_catalog *catalog, const struct services_hooks *hooks)
{
	all.catalog = catalog;
	all.hooks = hooks;
}

static struct error *service_of(struct service_entry *entry, struct service **service)
{
	if (!entry->service) {
		entry->service = TRY_ALLOC(lasting_alloc(sizeof(*entry->service)));
		service_init(entry->service, entry->def, entry, &all);
	}
	service_follow_override(entry->service);
	*service = entry->service;
	return NULL;
}

static struct error *look_up(const char *name, bool interface, struct service **service)
{
	struct service_entry *entry =
		map_get(interface ? &all.catalog->by_interface : &all.catalog->by_name, name);

	if (!entry)
		return error_fault("service-unknown", "no rc file defines the %s '%s'",
				   interface ? "interface" : "service", name);
	return service_of(entry, service);
}

struct service *services_find(const char *name)
{
	struct service *service = NULL;

	error_free(look_up(name, false, &service));
	return service;
}

void services_each(void (*visit)(struct service *service))
{
	vec_each(entry, &all.catalog->entries) {
		struct service *service = NULL;

		log_failure(LEVEL_ERROR, service_of(*entry, &service));
		if (service)
			visit(service);
	}
}

struct error *services_request(const char *name, enum service_request request)
{
	struct service *service;

	TRY(look_up(name, false, &service));
	return service_request(service, request);
}

struct error *services_request_interface(const char *interface, enum service_request request)
{
	struct service *service;

	TRY(look_up(interface, true, &service));
	return service_request(service, request);
}

struct error *services_adopt(const char *name, pid_t pid)
{
	struct service *service;

	TRY(look_up(name, false, &service));
	return service_adopt(service, pid);
}

bool services_runs_adopted(const char *name)
{
	const struct service *service = services_find(name);

	return service && service->adopted;
}

struct error *services_keep_socket(const char *name, const char *socket)
{
	struct service *service;

	TRY(look_up(name, false, &service));
	service->kept_socket = socket;
	vec_each(wanted, &service->def->sockets)
		if (str_equal(wanted->name, socket))
			return NULL;
	return error_new("the service '%s' has no socket '%s'", name, socket);
}

static bool class_is_held_back(const char *class)
{
	char name[PROPERTY_NAME_LIMIT];

	return !log_failure(LEVEL_ERROR, str_format(name, sizeof(name),
						    "persist.init.dont_start_class.%s", class)) &&
	       property_get_bool(name, false);
}

void services_request_class(const char *name, enum service_request request)
{
	bool starts = request == SERVICE_START_IF_ENABLED || request == SERVICE_RESTART ||
		      request == SERVICE_RESTART_IF_ENABLED;

	if (starts && class_is_held_back(name))
		return;
	vec_each(entry, &all.catalog->entries) {
		const struct service_def *def = (*entry)->def;

		if (strvec_has(&def->classes, name))
			log_failure_at(LEVEL_ERROR, def->origin.file, def->origin.line,
				       services_request(def->name, request));
	}
}

const char *services_request_under(const char *dir, enum service_request request)
{
	const char *alive = NULL;

	vec_each(entry, &all.catalog->entries) {
		struct service *service = (*entry)->service;

		if (!service || !str_after((*entry)->def->origin.file, dir))
			continue;
		log_failure(LEVEL_ERROR, service_request(service, request));
		if (service->child.pid)
			alive = service->def->name;
	}
	return alive;
}

static const struct control {
	const char *action;
	enum {
		CONTROL_REQUEST,
		CONTROL_ONESHOT,
		CONTROL_SIGSTOP
	} kind;
	enum service_request request;
	bool on;
} controls[] = {
	{ "start", CONTROL_REQUEST, .request = SERVICE_START },
	{ "stop", CONTROL_REQUEST, .request = SERVICE_STOP },
	{ "restart", CONTROL_REQUEST, .request = SERVICE_RESTART },
	{ "oneshot_on", CONTROL_ONESHOT, .on = true },
	{ "oneshot_off", CONTROL_ONESHOT, .on = false },
	{ "sigstop_on", CONTROL_SIGSTOP, .on = true },
	{ "sigstop_off", CONTROL_SIGSTOP, .on = false },
};

static struct error *apply_control(const struct control *control, struct service *service)
{
	if (control->kind == CONTROL_REQUEST)
		return service_request(service, control->request);
	*(control->kind == CONTROL_ONESHOT ? &service->oneshot : &service->sigstop) = control->on;
	return NULL;
}

struct error *services_control(const char *action, const char *name)
{
	const char *for_interface = str_after(action, "interface_");
	struct service *service;

	if (shutdown_requested())
		return error_new("ctl.%s is refused during shutdown", action);
	for (size_t i = 0; i < ARRAY_SIZE(controls); i++) {
		if (str_equal(controls[i].action, for_interface ? for_interface : action)) {
			TRY(look_up(name, for_interface != NULL, &service));
			return apply_control(&controls[i], service);
		}
	}
	return error_fault("service-unknown-control", "ctl.%s is not supported", action);
}

static struct error *run_once(struct service *service, services_done *done, void *context)
{
	if (service->def->updatable && !all.have_apexes)
		return error_new("updatable service '%s' cannot run before the APEXes are ready",
				 service->def->name);
	if (service->done)
		return error_new("another exec_start is waiting for service '%s' already",
				 service->def->name);
	service->oneshot = true;
	TRY(service_request(service, SERVICE_START));
	service->done = done;
	service->done_context = context;
	return NULL;
}

static void release_exec(struct service *service)
{
	struct exec_service *exec = CONTAINER_OF(service, struct exec_service, service);

	service_def_free(exec->def);
	free(exec);
}

struct error *services_exec(const struct strvec *words, services_done *done, void *context)
{
	struct exec_service *exec = TRY_ALLOC(calloc(1, sizeof(*exec)));
	struct error *error = service_def_from_exec(&all.catalog->rules, words, &exec->def);

	if (!error) {
		service_init(&exec->service, exec->def, NULL, &all);
		exec->service.release = release_exec;
		error = run_once(&exec->service, done, context);
	}
	if (error)
		release_exec(&exec->service);
	return error;
}

struct error *services_exec_start(const char *name, services_done *done, void *context)
{
	struct service *service;

	TRY(look_up(name, false, &service));
	return run_once(service, done, context);
}

/* The policy of a system with no such service does not let init open the file. */
struct error *services_save_kallsyms(void)
{
	vec_each(entry, &all.catalog->entries)
		if ((*entry)->def->shared_kallsyms)
			return launch_open_kallsyms();
	return NULL;
}

void services_mark_post_data(void)
{
	all.post_data = true;
}

static void start_if_delayed(struct service *service)
{
	if (!service->delayed)
		return;
	service->delayed = false;
	log_failure(LEVEL_ERROR, service_request(service, SERVICE_START));
}

void services_apexes_ready(void)
{
	all.have_apexes = true;
	services_each(start_if_delayed);
}
