/* The queue of events, and the matching of triggers. */
#include "secondstage/rc/queue.h"

#include "common/str.h"
#include "secondstage/rc/action.h"

#define ANY_VALUE "*"
/* Up to here every set is kept, since a script that is read later may have a trigger for it. */
#define CROWDED 1024

struct rc_event {
	struct rc_event *next;
	const struct rc_verb *builtin;
	const char *value; /* NULL unless `name` is a property's */
	char name[];
};

static struct error *append(struct rc_queue *queue, const struct rc_verb *builtin, const char *name,
			    const char *value)
{
	size_t name_size = strlen(name) + 1;
	size_t value_size = value ? strlen(value) + 1 : 0;

	/* Any process can set some property, which must not crowd out the boot's own events. */
	if (queue->waiting >= (value && *name ? RC_MAX_EVENTS / 2 : RC_MAX_EVENTS))
		return error_fault("rc-queue-full", "%s is dropped: %zu events are waiting", name,
				   queue->waiting);

	struct rc_event *event = TRY_ALLOC(calloc(1, sizeof(*event) + name_size + value_size));

	event->builtin = builtin;
	memcpy(event->name, name, name_size);
	if (value)
		event->value = memcpy(event->name + name_size, value, value_size);
	*(queue->first ? &queue->last->next : &queue->first) = event;
	queue->last = event;
	queue->waiting++;
	return NULL;
}

struct error *rc_queue_event(struct rc_queue *queue, const char *event)
{
	return append(queue, NULL, event, NULL);
}

struct error *rc_queue_property(struct rc_queue *queue, const char *name, const char *value)
{
	if (queue->waiting >= CROWDED && !map_get(&queue->script->by_property, name))
		return NULL;
	return append(queue, NULL, name, value);
}

struct error *rc_queue_all_properties(struct rc_queue *queue)
{
	return append(queue, NULL, RC_ALL_PROPERTIES, "");
}

struct error *rc_queue_builtin(struct rc_queue *queue, const struct rc_verb *verb)
{
	return append(queue, verb, "", NULL);
}

static struct rc_event *take_first(struct rc_queue *queue)
{
	struct rc_event *event = queue->first;

	queue->first = event->next;
	queue->waiting--;
	return event;
}

/* The property that changed counts with the value that it was given, and others as they are now. */
static bool holds(const struct rc_script *script, const struct rc_condition *condition,
		  const struct rc_event *event)
{
	bool any = str_equal(condition->value, ANY_VALUE);

	if (event->value && str_equal(condition->name, event->name))
		return any || str_equal(condition->value, event->value);

	const char *value = rc_script_property(script, condition->name);

	return value ? any || str_equal(condition->value, value) : !*condition->value;
}

static bool matches(const struct rc_script *script, const struct rc_action *action,
		    const struct rc_event *event)
{
	vec_each(condition, &action->conditions)
		if (!holds(script, condition, event))
			return false;
	return action->commands.count > 0;
}

static struct error *match_actions(struct rc_queue *queue, const struct rc_event *event)
{
	const struct rc_script *script = queue->script;
	const struct rc_actions *actions =
		map_get(event->value ? &script->by_property : &script->by_event, event->name);

	queue->matched.count = 0;
	queue->action = 0;
	if (!actions)
		return NULL;
	vec_each(action, actions)
		if (matches(script, *action, event))
			TRY(vec_push(&queue->matched, *action));
	return NULL;
}

bool rc_queue_next(struct rc_queue *queue, struct rc_step *step)
{
	while (queue->action == queue->matched.count) {
		if (!queue->first)
			return false;

		AUTO_FREE struct rc_event *event = take_first(queue);

		if (event->builtin) {
			*step = (struct rc_step){ .command.verb = event->builtin, .last = true };
			return true;
		}
		log_failure(LEVEL_ERROR, match_actions(queue, event));
	}
	step->action = queue->matched.items[queue->action];
	step->command = step->action->commands.items[queue->command++];
	if (queue->command == step->action->commands.count) {
		queue->command = 0;
		queue->action++;
	}
	step->last = queue->action == queue->matched.count;
	return true;
}

void rc_queue_clear(struct rc_queue *queue)
{
	while (queue->first)
		free(take_first(queue));
	vec_free(&queue->matched);
	*queue = (struct rc_queue){ .script = queue->script };
}
