/*
 * Decides which command runs next. Events wait in order; when one reaches the front, the actions
 * that match it at that moment run to their end, in the order of parsing. It runs nothing itself.
 * Set `script` and zero the rest.
 */
#pragma once

#include "secondstage/rc/script.h"

#define RC_MAX_EVENTS 65536

struct rc_queue {
	const struct rc_script *script;
	struct rc_event *first, *last;
	size_t waiting;
	struct rc_actions matched; /* by the event that was taken last */
	size_t action, command;    /* how far those have run */
};

struct rc_step {
	const struct rc_action *action; /* NULL for a built-in action */
	struct rc_command command;
	bool last; /* of its event */
};

/* These copy their strings. */
MUST_CHECK struct error *rc_queue_event(struct rc_queue *queue, const char *event);
MUST_CHECK struct error *rc_queue_property(struct rc_queue *queue, const char *name,
					   const char *value);
/* Matches every action that has only property triggers against the values of that moment. */
MUST_CHECK struct error *rc_queue_all_properties(struct rc_queue *queue);
/* `verb` is kept. */
MUST_CHECK struct error *rc_queue_builtin(struct rc_queue *queue, const struct rc_verb *verb);

/* False if there is nothing to run. */
bool rc_queue_next(struct rc_queue *queue, struct rc_step *step);
/* Drops the events and the rest of the running actions, and frees the queue's memory. */
void rc_queue_clear(struct rc_queue *queue);
