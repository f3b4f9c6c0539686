/* Stops the services in the reverse of the order in which they started. */
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/store.h"
#include "secondstage/service/service.h"
#include "secondstage/shutdown/steps.h"

#define KILL_TIMEOUT_NS (2 * NS_PER_SECOND)
#define VDC_TIMEOUT_NS (60 * NS_PER_SECOND)

/* They stay as long as they can, to show what goes wrong, but they hold files on /data. */
static const char *const debugging_services[] = { "tombstoned", "logd", "adbd", "console" };

static bool is_running(const struct service *service)
{
	return service && service->child.pid;
}

static void request(struct service *service, enum service_request what)
{
	if (service)
		log_failure(LEVEL_WARNING, service_request(service, what));
}

static void spare(struct service *service, bool start)
{
	if (service)
		service->spared = true;
	if (start)
		request(service, SERVICE_START);
}

static void spare_if_critical(struct service *service)
{
	if (service->def->shutdown_critical || str_equal(service->def->name, "watchdogd"))
		spare(service, true);
	else if (service->adopted)
		spare(service, false);
}

static void play_if_animation(struct service *service)
{
	if (strvec_has(&service->def->classes, "animation"))
		spare(service, true);
}

void shutdown_blank_screen(void)
{
	spare(services_find("blank_screen"), true);
}

static void prepare_screen(const struct powerctl *power)
{
	struct service *compositor = services_find("surfaceflinger");
	struct service *animation = services_find("bootanim");

	if (!property_get_bool("ro.init.shutdown_animation", false)) {
		if (power->kind != POWERCTL_REBOOT)
			shutdown_blank_screen();
	} else if (animation && is_running(compositor)) {
		log_failure(LEVEL_WARNING, property_set("service.bootanim.exit", "0"));
		log_failure(LEVEL_WARNING, property_set("service.bootanim.progress", "0"));
		spare(compositor, false);
		spare(animation, true);
		services_each(play_if_animation);
	}
}

static struct service *first_unspared(struct service *service)
{
	while (service && service->spared)
		service = service->older;
	return service;
}

static void stop_unspared(enum service_request how, const char *signal, uint64_t timeout_ns)
{
	uint64_t deadline_ns = clock_ns() + timeout_ns;
	struct service *each;

	for (each = first_unspared(service_newest()); each; each = first_unspared(each->older))
		request(each, how);
	while (first_unspared(service_newest()) && clock_ns() < deadline_ns)
		if (log_failure(LEVEL_ERROR, loop_wait(deadline_ns)))
			break;
	for (each = first_unspared(service_newest()); each; each = first_unspared(each->older))
		log_warning("service '%s' still runs %u ms after %s", each->def->name,
			    (unsigned)(timeout_ns / NS_PER_MS), signal);
}

/* Static, since a program may end after the wait for it. */
static unsigned unfinished;

static void program_ended(UNUSED void *context, UNUSED bool succeeded)
{
	unfinished--;
}

static struct error *run(uint64_t deadline_ns, const char *const *argv)
{
	AUTO(vec_free) struct strvec words = { 0 };

	TRY(vec_push(&words, "exec"));
	for (const char *const *word = argv; *word; word++)
		TRY(vec_push(&words, *word));
	TRY(services_exec(&words, program_ended, NULL));
	for (unfinished++; unfinished;) {
		if (clock_ns() >= deadline_ns)
			return error_new("%s did not end in time", argv[0]);
		TRY(loop_wait(deadline_ns));
	}
	return NULL;
}

void shutdown_run(uint64_t timeout_ns, const char *const *argv)
{
	if (access(argv[0], F_OK) == 0)
		log_failure(LEVEL_ERROR, run(clock_ns() + timeout_ns, argv));
}

/* vold unmounts what it mounted, which init could not. */
static void stop_vold(void)
{
	struct service *vold = services_find("vold");

	if (!is_running(vold))
		return;
	shutdown_run(VDC_TIMEOUT_NS,
		     (const char *[]){ "/system/bin/vdc", "volume", "abort_fuse", NULL });
	shutdown_run(VDC_TIMEOUT_NS,
		     (const char *[]){ "/system/bin/vdc", "volume", "shutdown", NULL });
	vold->spared = false;
}

static void spare_debugging(bool spared)
{
	for (size_t i = 0; i < ARRAY_SIZE(debugging_services); i++) {
		struct service *service = services_find(debugging_services[i]);

		if (service)
			service->spared = spared;
	}
}

void shutdown_stop_services(const struct powerctl *power, uint64_t timeout_ns)
{
	services_each(spare_if_critical);
	spare_debugging(true);
	prepare_screen(power);
	if (timeout_ns)
		stop_unspared(SERVICE_TERMINATE, "SIGTERM", timeout_ns);
	stop_unspared(SERVICE_STOP, "SIGKILL", KILL_TIMEOUT_NS);
	stop_vold();
	spare_debugging(false);
	stop_unspared(SERVICE_STOP, "SIGKILL", KILL_TIMEOUT_NS);
}
