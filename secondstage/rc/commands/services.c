/* Commands that start and stop services and run programs. */
#include "secondstage/service/services.h"

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/rc/commands/commands.h"

/* For the form `VERB [OPTION] NAME`. */
static struct error *check_option(const struct rc_call *call, const char *option)
{
	if (rc_argument(call, 2) && !str_equal(rc_argument(call, 1), option))
		return rc_bad_argument("the only option is %s, not \"%s\"", option,
				       rc_argument(call, 1));
	return NULL;
}

struct error *rc_start(struct rc_call *call)
{
	return services_request(rc_argument(call, 1), SERVICE_START);
}

struct error *rc_stop(struct rc_call *call)
{
	return services_request(rc_argument(call, 1), SERVICE_STOP);
}

struct error *rc_enable(struct rc_call *call)
{
	return services_request(rc_argument(call, 1), SERVICE_ENABLE);
}

struct error *rc_check_restart(struct rc_call *call)
{
	return check_option(call, "--only-if-running");
}

struct error *rc_restart(struct rc_call *call)
{
	TRY(rc_check_restart(call));
	return services_request(rc_last_argument(call), rc_argument(call, 2)
								? SERVICE_RESTART_IF_RUNNING
								: SERVICE_RESTART);
}

static struct error *request_class(const struct rc_call *call, enum service_request request)
{
	services_request_class(rc_last_argument(call), request);
	return NULL;
}

struct error *rc_class_start(struct rc_call *call)
{
	return request_class(call, SERVICE_START_IF_ENABLED);
}

struct error *rc_class_stop(struct rc_call *call)
{
	return request_class(call, SERVICE_STOP);
}

struct error *rc_class_reset(struct rc_call *call)
{
	return request_class(call, SERVICE_RESET);
}

struct error *rc_mark_post_data(UNUSED struct rc_call *call)
{
	services_mark_post_data();
	return NULL;
}

/* Full-disk encryption swaps /data, which only the services of updated APEXes would notice. */
static struct error *request_post_data(struct rc_call *call, enum service_request request)
{
	if (!release_has(TRAIT_POST_DATA_CLASSES))
		return rc_removed(call);
	if (call->vendor)
		return error_new("a vendor script may not use it");
	return property_get_bool("ro.apex.updatable", false) ? request_class(call, request) : NULL;
}

struct error *rc_class_reset_post_data(struct rc_call *call)
{
	return request_post_data(call, SERVICE_RESET_POST_DATA);
}

struct error *rc_class_start_post_data(struct rc_call *call)
{
	return request_post_data(call, SERVICE_START_POST_DATA);
}

struct error *rc_check_class_restart(struct rc_call *call)
{
	return check_option(call, "--only-enabled");
}

struct error *rc_class_restart(struct rc_call *call)
{
	TRY(rc_check_class_restart(call));
	return request_class(call,
			     rc_argument(call, 2) ? SERVICE_RESTART_IF_ENABLED : SERVICE_RESTART);
}

struct error *rc_interface_start(struct rc_call *call)
{
	return services_request_interface(rc_argument(call, 1), SERVICE_START);
}

struct error *rc_interface_stop(struct rc_call *call)
{
	return services_request_interface(rc_argument(call, 1), SERVICE_STOP);
}

struct error *rc_interface_restart(struct rc_call *call)
{
	return services_request_interface(rc_argument(call, 1), SERVICE_RESTART);
}

struct error *rc_check_exec(struct rc_call *call)
{
	struct service_def *def;

	TRY(service_def_from_exec(&call->script->services.rules, &call->words, &def));
	service_def_free(def);
	return NULL;
}

/* The supervisor has logged a failure, with the exit status. */
static void program_ended(void *call, UNUSED bool succeeded)
{
	rc_call_resume(call, NULL);
}

struct error *rc_exec(struct rc_call *call)
{
	TRY(services_exec(&call->words, program_ended, call));
	call->held = true;
	return NULL;
}

struct error *rc_exec_background(struct rc_call *call)
{
	return services_exec(&call->words, NULL, NULL);
}

struct error *rc_exec_start(struct rc_call *call)
{
	TRY(services_exec_start(rc_argument(call, 1), program_ended, call));
	call->held = true;
	return NULL;
}
