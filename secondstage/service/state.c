/* The rules of supervision. An event that a state's row leaves out is ignored. */
#include "secondstage/service/state.h"

#include "common/clock.h"

#define SECONDS_PER_MINUTE 60

static const struct service_step steps[STATE_COUNT][EVENT_COUNT] = {
	[STATE_STOPPED] = {
		[EVENT_START] = { ACTION_LAUNCH, STATE_RUNNING },
		[EVENT_STOP] = { ACTION_SETTLE, STATE_STOPPED },
		[EVENT_RESTART] = { ACTION_LAUNCH, STATE_RUNNING },
	},
	[STATE_WAITING] = {
		[EVENT_START] = { ACTION_LAUNCH, STATE_RUNNING },
		[EVENT_STOP] = { ACTION_SETTLE, STATE_STOPPED },
		[EVENT_TERMINATE] = { ACTION_SETTLE, STATE_STOPPED },
		[EVENT_TIMER] = { ACTION_LAUNCH, STATE_RUNNING },
	},
	[STATE_RUNNING] = {
		[EVENT_STOP] = { ACTION_STOP, STATE_STOPPING },
		[EVENT_TERMINATE] = { ACTION_TERMINATE, STATE_STOPPING },
		[EVENT_RESTART] = { ACTION_STOP, STATE_CYCLING },
		[EVENT_TIMER] = { ACTION_TIME_OUT, STATE_EXPIRED },
		[EVENT_EXIT] = { ACTION_RECOVER, STATE_WAITING },
		[EVENT_LAST_EXIT] = { ACTION_RETIRE, STATE_STOPPED },
	},
	[STATE_EXPIRED] = {
		[EVENT_START] = { ACTION_NOTE, STATE_CYCLING },
		[EVENT_STOP] = { ACTION_NOTE, STATE_STOPPING },
		[EVENT_TERMINATE] = { ACTION_NOTE, STATE_STOPPING },
		[EVENT_RESTART] = { ACTION_NOTE, STATE_CYCLING },
		[EVENT_EXIT] = { ACTION_RECOVER, STATE_WAITING },
		[EVENT_LAST_EXIT] = { ACTION_RETIRE, STATE_STOPPED },
	},
	[STATE_STOPPING] = {
		[EVENT_START] = { ACTION_NOTE, STATE_CYCLING },
		[EVENT_STOP] = { ACTION_STOP, STATE_STOPPING },
		[EVENT_RESTART] = { ACTION_STOP, STATE_CYCLING },
		[EVENT_TIMER] = { ACTION_KILL, STATE_STOPPING },
		[EVENT_EXIT] = { ACTION_SETTLE, STATE_STOPPED },
		[EVENT_LAST_EXIT] = { ACTION_SETTLE, STATE_STOPPED },
	},
	[STATE_CYCLING] = {
		[EVENT_STOP] = { ACTION_STOP, STATE_STOPPING },
		[EVENT_TERMINATE] = { ACTION_NOTE, STATE_STOPPING },
		[EVENT_TIMER] = { ACTION_KILL, STATE_CYCLING },
		[EVENT_EXIT] = { ACTION_SCHEDULE, STATE_WAITING },
		[EVENT_LAST_EXIT] = { ACTION_SCHEDULE, STATE_WAITING },
	},
};

static const char *const names[STATE_COUNT] = {
	[STATE_STOPPED] = "stopped",  [STATE_WAITING] = "restarting", [STATE_RUNNING] = "running",
	[STATE_EXPIRED] = "stopping", [STATE_STOPPING] = "stopping",  [STATE_CYCLING] = "stopping",
};

struct service_step service_step(enum service_state state, enum service_event event)
{
	struct service_step step = steps[state][event];

	if (step.action == ACTION_IGNORE)
		step.next = state;
	return step;
}

const char *service_state_name(enum service_state state)
{
	return names[state];
}

uint64_t service_restart_delay_ns(const struct service_def *def, bool succeeded)
{
	int64_t least = succeeded ? 0 : SERVICE_DEFAULT_RESTART_SECONDS;

	return (uint64_t)MAX(def->restart_seconds, least) * NS_PER_SECOND;
}

bool service_crashes_add(struct service_crashes *crashes, const struct service_def *def,
			 uint64_t now_ns, bool boot_completed)
{
	uint64_t minutes = (now_ns - crashes->first_ns) / NS_PER_SECOND / SECONDS_PER_MINUTE;

	if (!crashes->count || (boot_completed && minutes >= (uint64_t)def->critical_minutes))
		*crashes = (struct service_crashes){ .first_ns = now_ns };
	return ++crashes->count > SERVICE_TOLERATED_CRASHES;
}
