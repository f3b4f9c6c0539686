/*
 * The two ways out of a boot whose /data is of no use: a wipe request to recovery, or a stop that
 * names the cause and leaves the data alone. docs/data.md says which is taken when.
 */
#pragma once

#include "secondstage/rc/call.h"

/* Not under a DSU, where recovery would wipe the installed system's /data in place of its own. */
bool recovery_may_wipe(void);
/* `request` is an option of the recovery program, such as "--wipe_data". Only for PID 1. */
void recovery_request_wipe(const char *request, const char *reason);

/* Returns `error`, which may be NULL, and has the boot stop once the call ends with it. */
MUST_CHECK struct error *recovery_stop_after(struct rc_call *call, struct error *error);
/* The runner's part of that. */
NORETURN void recovery_stop_boot(const struct rc_call *call, struct error *error);
