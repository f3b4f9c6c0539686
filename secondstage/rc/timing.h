/* Logs how long each trigger's actions took, and their slowest commands. It keeps its own state. */
#pragma once

#include "secondstage/rc/call.h"

/* Around each command of the action queue, which runs one at a time. */
void rc_timing_start(const struct rc_step *step);
void rc_timing_end(const struct rc_call *call);
/* Forgets an event that will not run to its end. */
void rc_timing_abandon(void);
