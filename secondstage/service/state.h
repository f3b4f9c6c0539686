/* The rules of supervision, with no system call: state by event, restart delays, crash counts. */
#pragma once

#include "secondstage/service/definition/definition.h"

/* A critical service may crash this often; the next crash is fatal. */
#define SERVICE_TOLERATED_CRASHES 4

enum service_state {
	STATE_STOPPED,
	STATE_WAITING, /* for its time to start again */
	STATE_RUNNING,
	STATE_EXPIRED,  /* killed for its timeout_period, which counts as a crash */
	STATE_STOPPING, /* signalled, and to stay down */
	STATE_CYCLING,  /* signalled, and to start again */
	STATE_COUNT
};

enum service_event {
	EVENT_START,
	EVENT_STOP,
	EVENT_TERMINATE,
	EVENT_RESTART,
	EVENT_TIMER,
	EVENT_EXIT,
	EVENT_LAST_EXIT, /* of a service that is not to be restarted, such as a oneshot */
	EVENT_COUNT
};

enum service_action {
	ACTION_IGNORE, /* the state stays too */
	ACTION_NOTE,   /* only the state changes */
	ACTION_LAUNCH,
	ACTION_STOP, /* SIGKILL, after SIGTERM for gentle_kill */
	ACTION_TERMINATE,
	ACTION_KILL,
	ACTION_TIME_OUT,
	ACTION_SETTLE,
	ACTION_RETIRE, /* settle, and stay out of class_start */
	ACTION_SCHEDULE,
	ACTION_RECOVER /* count a crash, then schedule */
};

struct service_step {
	enum service_action action;
	enum service_state next;
};

struct service_step service_step(enum service_state state, enum service_event event);
/* The value of init.svc.NAME. */
const char *service_state_name(enum service_state state);

/* The least time from one start to the next. */
uint64_t service_restart_delay_ns(const struct service_def *def, bool succeeded);

struct service_crashes {
	uint64_t first_ns;
	unsigned count;
};

/* Counts a crash, and tells whether it is one too many. Until the boot completes all count. */
bool service_crashes_add(struct service_crashes *crashes, const struct service_def *def,
			 uint64_t now_ns, bool boot_completed);
