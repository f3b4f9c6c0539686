/*
 * Commands run in lanes: the action queue is one, and each service's `onrestart` lines are another.
 * A command that waits holds up its own lane and nothing else.
 */
#include "secondstage/rc/runner.h"

#include "secondstage/property/property.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/recovery.h"
#include "secondstage/rc/subcontext.h"
#include "secondstage/rc/timing.h"

#define SLOW_SECONDS 30
#define MAX_LANE_LENGTH 256

static struct {
	struct rc_script *script;
	struct rc_queue queue;
	struct rc_host host;
	struct rc_call *holding_queue;
	struct rc_call *lanes; /* the first call of each service's lane */
	bool property_triggers;
} runner;

struct rc_script *rc_runner_script(void)
{
	return runner.script;
}

struct rc_queue *rc_runner_queue(void)
{
	return &runner.queue;
}

static void log_outcome(const struct rc_call *call, struct error *error)
{
	bool expected = error && error->code == ENOENT && (call->verb->flags & RC_PATH_OPTIONAL);

	if (error)
		log_failure_at(expected ? LEVEL_DEBUG : LEVEL_ERROR, call->file, call->line,
			       error_context(error, "%s", call->verb->name));
}

static void report_slow(struct loop_timer *timer)
{
	const struct rc_call *call = CONTAINER_OF(timer, struct rc_call, slow);
	AUTO(buf_free) struct buf text = { 0 };

	buf_join(&text, &call->words, " ");
	log_at(LEVEL_INFO, call->file, call->line, "still waiting after %d s: %s", SLOW_SECONDS,
	       call->words.count ? buf_text(&text) : call->verb->name);
}

static const char *vendor_lookup(void *context, const char *name)
{
	const struct rc_script *script = context;

	return script->vendor_may_read(name) ? property_get(name, NULL) : NULL;
}

static struct error *expand_words(struct rc_call *call)
{
	struct property_source source = call->script->properties;

	if (call->vendor && call->script->vendor_may_read) {
		source.lookup = vendor_lookup;
		source.context = call->script;
	}
	vec_each(word, &call->words) {
		char *expanded;

		if (!strchr(*word, '$'))
			continue;
		TRY(property_expand_from(&source, &call->arena, *word, &expanded));
		*word = expanded;
	}
	return NULL;
}

static struct error *invoke(struct rc_call *call)
{
	log_at(LEVEL_DEBUG, call->file, call->line, "%s", call->verb->name);
	TRY(expand_words(call));
	if (call->vendor && (call->verb->flags & RC_SUBCONTEXT) && subcontext_wanted())
		return subcontext_send(call);
	return call->verb->run(call);
}

static struct rc_call **find_lane(const void *owner)
{
	struct rc_call **lane = &runner.lanes;

	while (*lane && (*lane)->owner != owner)
		lane = &(*lane)->next_lane;
	return lane;
}

static void free_call(struct rc_call *call)
{
	arena_free(&call->arena);
	free(call);
}

/* Returns the call whose turn it now is, if any. */
static struct rc_call *finish(struct rc_call *call, struct error *error)
{
	struct rc_call *behind = call->behind;

	if (error && *call->result.stop_fault)
		recovery_stop_boot(call, error);
	log_outcome(call, error);
	if (*call->result.recovery_reason)
		recovery_request_wipe("--prompt_and_wipe_data", call->result.recovery_reason);
	if (runner.holding_queue == call) {
		rc_timing_end(call);
		runner.holding_queue = NULL;
	}
	if (call->owner) {
		if (behind)
			behind->next_lane = call->next_lane;
		*find_lane(call->owner) = behind ? behind : call->next_lane;
	}
	free_call(call);
	return behind;
}

static void run_lane(struct rc_call *call)
{
	while (call) {
		struct error *error = invoke(call);

		if (!error && call->held) {
			call->slow.expired = report_slow;
			loop_timer_start(&call->slow, clock_ns() + SLOW_SECONDS * NS_PER_SECOND);
			return;
		}
		call = finish(call, error);
	}
}

static void resume(struct rc_call *call, struct error *error)
{
	if (!call->slow.running)
		log_at(LEVEL_INFO, call->file, call->line, "the wait is over: %s",
		       call->verb->name);
	loop_timer_stop(&call->slow);
	run_lane(finish(call, call->then ? call->then(call, error) : error));
}

void rc_runner_open(struct rc_script *script, const struct bootargs *args)
{
	runner.script = script;
	runner.queue.script = script;
	runner.host = (struct rc_host){ &runner.queue, args, resume };
}

/* A call copies its words, since `override` may replace the service that they came from. */
static struct error *fill_call(struct rc_call *call, const struct service_origin *origin,
			       const struct rc_command *command)
{
	call->host = &runner.host;
	call->script = runner.script;
	call->verb = command->verb;
	call->line = command->line;
	call->vendor = origin->vendor;
	if (!origin->file)
		return NULL;
	call->file = TRY_ALLOC(arena_strdup(&call->arena, origin->file));
	return strvec_copy(&call->arena, command->words.items, command->words.count, &call->words);
}

static struct rc_call *new_call(const struct service_origin *origin,
				const struct rc_command *command)
{
	struct rc_call *call = calloc(1, sizeof(*call));

	if (!log_failure_at(LEVEL_ERROR, origin->file, command->line,
			    call ? fill_call(call, origin, command) : error_no_memory()))
		return call;
	if (call)
		free_call(call);
	return NULL;
}

bool rc_runner_step(void)
{
	struct service_origin origin = { 0 };
	struct rc_step step;

	if (runner.holding_queue || !rc_queue_next(&runner.queue, &step))
		return false;
	if (step.action) {
		origin.file = step.action->file;
		origin.vendor = step.action->vendor;
	}
	rc_timing_start(&step);
	runner.holding_queue = new_call(&origin, &step.command);
	run_lane(runner.holding_queue);
	return !runner.holding_queue;
}

void rc_runner_abandon(void)
{
	rc_queue_clear(&runner.queue);
	runner.holding_queue = NULL;
	rc_timing_abandon();
}

static void join_lane(struct rc_call *last, struct rc_call *call)
{
	for (size_t length = 1; last->behind; length++) {
		last = last->behind;
		if (length == MAX_LANE_LENGTH) {
			log_outcome(call, error_new("dropped: too many onrestart commands wait"));
			free_call(call);
			return;
		}
	}
	last->behind = call;
}

void rc_runner_onrestart(const struct service_def *def, const struct service_command *line)
{
	struct rc_command command = { .line = line->line, .words = line->words };

	if (log_failure(LEVEL_ERROR, rc_verb_find(&line->words, &command.verb)))
		return;

	struct rc_call *call = new_call(&def->origin, &command);
	struct rc_call **lane = find_lane(def);

	if (!call)
		return;
	call->owner = def;
	if (*lane) {
		join_lane(*lane, call);
	} else {
		*lane = call;
		run_lane(call);
	}
}

/* Scripts count on these having had their effect. What `exec` runs may need the service itself. */
bool rc_runner_holds_restart(const struct service_def *def)
{
	const struct rc_call *call = *find_lane(def);

	return call && (call->verb->flags & RC_SUBCONTEXT) && call->slow.running;
}

void rc_runner_enable_property_triggers(void)
{
	runner.property_triggers = true;
}

void rc_runner_property_changed(const char *name, const char *value)
{
	if (runner.property_triggers)
		log_failure(LEVEL_ERROR, rc_queue_property(&runner.queue, name, value));
	rc_release_property_waiters(name, value);
}
