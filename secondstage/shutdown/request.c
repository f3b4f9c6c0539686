/* Accepts the one power request of a boot. */
#include "common/log.h"
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/shutdown/shutdown.h"
#include "secondstage/shutdown/steps.h"

static struct {
	bool requested;
	struct powerctl request;
	struct loop_timer starter;
} state;

const struct powerctl *shutdown_await_request(void (*begin)(struct loop_timer *timer))
{
	state.starter.expired = begin;
	return &state.request;
}

struct error *shutdown_request(const char *command)
{
	if (state.requested)
		return NULL;
	TRY(powerctl_parse(command, property_get_bool("ro.boot.dynamic_partitions", false),
			   &state.request));

	struct error *error = shutdown_write_message(&state.request);

	/* Without its message the device would come back in the wrong mode. */
	if (error && !state.request.message_optional)
		return error_context(error, "'%s' is refused", command);
	if (error)
		log_failure(LEVEL_WARNING, error_context(error, "no message for the bootloader"));
	if (!str_equal(command, state.request.command))
		log_warning("'%s' is not supported, so the reboot is a full one", command);
	log_info("shutting down: %s", command);
	state.requested = true;
	loop_timer_start(&state.starter, 0);
	return NULL;
}

bool shutdown_requested(void)
{
	return state.requested;
}
