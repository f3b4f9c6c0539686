/* installkey and init_user0, which have vold load the keys of /data. */
#include <stdio.h>

#include "common/str.h"
#include "devnodes/label/label.h"
#include "fsmount/late/vdc.h"
#include "fsmount/program.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/encryption.h"
#include "secondstage/rc/recovery.h"

/* Without its keys an encrypted /data is of no use, but only vold can say that they are lost. */
static struct error *judge(struct rc_call *call, const char *request, struct error *error)
{
	if (!error || !encryption_in_use())
		return error;
	if (!error_is(error, VDC_VOLD_FAILED) || !recovery_may_wipe())
		return recovery_stop_after(call, error);
	snprintf(call->result.recovery_reason, sizeof(call->result.recovery_reason), "%s_failed",
		 request);
	return error;
}

static struct error *ask_vold(struct rc_call *call, const char *request)
{
	const char *const argv[] = { VDC, "--wait", "cryptfs", request, NULL };

	if (program_exists(VDC))
		return judge(call, request, vdc_run(argv));
	return judge(call, request,
		     error_fault("rc-program-missing",
				 "it needs Android's " VDC ", which this system does not have"));
}

static struct error *load_device_key(struct rc_call *call)
{
	return ask_vold(call, "enablefilecrypto");
}

static struct error *load_user_keys(struct rc_call *call)
{
	return ask_vold(call, "init_user0");
}

struct error *rc_installkey(struct rc_call *call)
{
	if (!encryption_in_use())
		return NULL;

	const char *dir = TRY_ALLOC(
		arena_printf(&call->arena, "%s/" ENCRYPTION_KEY_DIR, rc_argument(call, 1)));

	TRY(label_make_dir(dir, 0700));
	return rc_call_in_child(call, load_device_key);
}

struct error *rc_init_user0(struct rc_call *call)
{
	return rc_call_in_child(call, load_user_keys);
}
