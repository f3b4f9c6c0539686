/* Puts the steps of the shutdown in order. */
#include "secondstage/shutdown/shutdown.h"

#include "common/log.h"
#include "secondstage/loop.h"
#include "secondstage/property/property.h"
#include "secondstage/shutdown/steps.h"

#define DEFAULT_TIMEOUT_SECONDS 6
#define THERMAL_TIMEOUT_SECONDS 3
#define DEFAULT_WATCHDOG_SECONDS 300
#define LONGEST_SECONDS 86400
/* Some flash needs a moment after its last write. */
#define SETTLE_MICROSECONDS 100000

/* The values that Android's boot statistics read from the log. */
enum unmount_result {
	UNMOUNTED,
	UNMOUNT_SKIPPED,
	UNMOUNT_TIMED_OUT
};

static struct {
	const struct shutdown_hooks *hooks;
	const struct powerctl *request;
} state;

static uint64_t duration_ns(const char *property, int64_t default_seconds)
{
	int64_t seconds = property_get_int(property, default_seconds);

	return (uint64_t)(seconds < 0 ? default_seconds : MIN(seconds, LONGEST_SECONDS)) *
	       NS_PER_SECOND;
}

static uint64_t timeout_ns(void)
{
	uint64_t usual = duration_ns("ro.build.shutdown_timeout", DEFAULT_TIMEOUT_SECONDS);

	if (state.request->kind == POWERCTL_THERMAL_OFF)
		return MIN(usual, THERMAL_TIMEOUT_SECONDS * NS_PER_SECOND);
	return usual;
}

static void begin(UNUSED struct loop_timer *timer)
{
	shutdown_start_watchdog(state.request,
				timeout_ns() + duration_ns("ro.build.shutdown.watchdog.timeout",
							   DEFAULT_WATCHDOG_SECONDS));
	if (state.request->kind == POWERCTL_THERMAL_OFF)
		shutdown_blank_screen();
	state.hooks->begin();
}

static void on_terminate(const struct signalfd_siginfo *info)
{
	/* Only a sender outside the container has no pid in it. */
	if (info->ssi_pid == 0)
		log_failure(LEVEL_ERROR, shutdown_request("shutdown,container"));
}

struct error *shutdown_open(const struct shutdown_hooks *hooks)
{
	state.hooks = hooks;
	state.request = shutdown_await_request(begin);
	return shutdown_in_container() ? loop_signal(SIGTERM, on_terminate) : NULL;
}

void shutdown_finish(void)
{
	const struct powerctl *request = state.request;
	uint64_t start_ns = clock_ns();
	enum unmount_result result = UNMOUNT_SKIPPED;

	shutdown_save_reason(request);
	shutdown_stop_services(request, timeout_ns() / 2);
	state.hooks->stop_helpers();
	sync();
	/* A container's filesystems are its host's too, and go with its mount namespace. */
	if (!shutdown_in_container())
		result = shutdown_unmount(request, start_ns + timeout_ns()) ? UNMOUNTED
									    : UNMOUNT_TIMED_OUT;
	sync();
	if (request->kind != POWERCTL_THERMAL_OFF)
		usleep(SETTLE_MICROSECONDS);
	log_info("powerctl_shutdown_time_ms:%u:%d", (unsigned)((clock_ns() - start_ns) / NS_PER_MS),
		 result);
	shutdown_cut_power(request);
}
