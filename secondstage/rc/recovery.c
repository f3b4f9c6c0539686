/* Writes the only wipe requests that init makes, and stops a boot without one. */
#include "secondstage/rc/recovery.h"

#include <stdio.h>

#include "common/fatal.h"
#include "common/str.h"
#include "fsmount/late/mount_all.h"
#include "secondstage/property/property.h"
#include "secondstage/shutdown/shutdown.h"
#include "secondstage/shutdown/steps.h"

#define DATA_UNUSABLE "data-unusable"

bool recovery_may_wipe(void)
{
	return !property_get_bool("ro.gsid.image_running", false);
}

/* Recovery's menu lets the user decide about a reset. A recovery would only start itself again. */
static NORETURN void stop(struct error *error)
{
	sync();
	error = error_name(error, DATA_UNUSABLE);
	if (fstab_in_recovery(&tree_system))
		fatal(error);
	fatal_to("recovery", error);
}

static struct error *write_request(const char *request, const char *reason)
{
	char arguments[POWERCTL_TEXT_SIZE * 2];
	struct powerctl message = { .boot_command = "boot-recovery",
				    .recovery_argument = arguments };

	TRY(mount_may_destroy("ask for a wipe"));
	log_error("rebooting to recovery with %s, because of %s", request, reason);
	/* Each line is an option, and the reason may come from a vendor script. */
	TRY(str_format(arguments, sizeof(arguments), "%s\n--reason=%.*s", request,
		       (int)strcspn(reason, "\n"), reason));
	TRY(shutdown_write_message(&message));
	return shutdown_request("reboot,recovery");
}

/* The boot must not go on, even if recovery cannot be told why. */
void recovery_request_wipe(const char *request, const char *reason)
{
	struct error *error = write_request(request, reason);

	if (error)
		stop(error_context(error, "/data is unusable (%s)", reason));
}

struct error *recovery_stop_after(struct rc_call *call, struct error *error)
{
	if (error)
		snprintf(call->result.stop_fault, sizeof(call->result.stop_fault), "%s",
			 error->id ?: DATA_UNUSABLE);
	return error;
}

void recovery_stop_boot(const struct rc_call *call, struct error *error)
{
	log_at(LEVEL_ERROR, call->file, call->line, "%s stops the boot; no wipe is requested",
	       call->verb->name);
	stop(error_name(error_context(error, "%s", call->verb->name), call->result.stop_fault));
}
