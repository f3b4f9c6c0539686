/*
 * One run of one command. A command that must wait sets `held` and returns; the event loop goes on,
 * and the commands behind it stay put until rc_call_resume. The runner owns the call.
 */
#pragma once

#include "common/android/bootargs.h"
#include "secondstage/loop.h"
#include "secondstage/rc/queue.h"
#include "secondstage/rc/verbs.h"

/* What a command that ran in another process reports. */
struct rc_result {
	int code;                  /* the error's errno */
	int value;                 /* the command's own */
	char message[1024];        /* "" on success */
	char recovery_reason[256]; /* if set, init has recovery offer a wipe of /data */
	char stop_fault[48];       /* if set, the error ends the boot, with this id */
};

/* What a command may use of the init that runs it. */
struct rc_host {
	struct rc_queue *queue;
	const struct bootargs *args;
	void (*resume)(struct rc_call *call, struct error *error);
};

struct rc_call {
	const struct rc_host
		*host; /* NULL in the subcontext, and where arguments are only checked */
	struct rc_script *script;
	const struct rc_verb *verb;
	struct strvec words; /* the verb first; expanded */
	struct arena arena;  /* lasts as long as the call */
	const char *file;
	unsigned line;
	bool vendor;
	bool may_block; /* it runs outside PID 1 */
	bool held;
	struct rc_result result;
	/* May be NULL. Gets the outcome of the wait, and returns that of the command. */
	struct error *(*then)(struct rc_call *call, struct error *error);

	/* For whatever holds the call. */
	struct loop_child child;
	struct loop_timer wake;
	struct rc_result *shared;
	struct rc_call *next_waiter;

	/* For the runner. */
	struct loop_timer slow;
	const void *owner;
	struct rc_call *behind, *next_lane;
};

/* Counts from 1. NULL past the last argument. */
static inline const char *rc_argument(const struct rc_call *call, size_t number)
{
	return number < call->words.count ? call->words.items[number] : NULL;
}

static inline const char *rc_last_argument(const struct rc_call *call)
{
	return call->words.items[call->words.count - 1];
}

#define rc_bad_argument(...) error_fault("rc-bad-argument", __VA_ARGS__)

/* Ends the wait of a held call, which may be freed by the time this returns. It takes `error`. */
void rc_call_resume(struct rc_call *call, struct error *error);
/* Runs `work`, which may block, in a child process, and holds the call until that ends. */
MUST_CHECK struct error *rc_call_in_child(struct rc_call *call, rc_function *work);

/* Moves an error, which may be NULL, into a result, and back. */
void rc_result_store(struct rc_result *result, struct error *error);
MUST_CHECK struct error *rc_result_error(struct rc_result *result);
/* "exited with status N" or "was killed by signal N", after `subject`. */
MUST_CHECK struct error *rc_exit_error(const char *subject, const siginfo_t *info);
