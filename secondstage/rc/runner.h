/* Runs the commands of this boot, one at a time, between turns of the event loop. */
#pragma once

#include "common/android/bootargs.h"
#include "secondstage/rc/queue.h"

/* Both arguments are kept. */
void rc_runner_open(struct rc_script *script, const struct bootargs *args);
struct rc_script *rc_runner_script(void);
struct rc_queue *rc_runner_queue(void);

/* Runs the next command, unless one is waiting. False if init may now sleep. */
bool rc_runner_step(void);
/* Empties the queue, and stops waiting for the command that holds it. */
void rc_runner_abandon(void);
/* Runs an `onrestart` command now, or after the service's earlier ones if those are waiting. */
void rc_runner_onrestart(const struct service_def *def, const struct service_command *line);

/* Whether one of those is a file command that is under way, and not yet reported as slow. */
bool rc_runner_holds_restart(const struct service_def *def);
/* From now on, each change of a property is an event. */
void rc_runner_enable_property_triggers(void);
void rc_runner_property_changed(const char *name, const char *value);
