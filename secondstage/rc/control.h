/* The ctl.* properties: ctl.apex_load and ctl.apex_unload here, and the rest in the supervisor. */
#pragma once

#include "common/error.h"

/* The `control` and `answers_later` hooks of the property store. */
MUST_CHECK struct error *rc_control(const char *action, const char *name);
bool rc_control_answers_later(int socket);
