/* One line for each event; `bootcheck log` reads it. */
#include "secondstage/rc/timing.h"

#include <stdio.h>
#include <string.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"

#define SLOWEST 3
#define SLOW_COMMAND_MS 10
/* Property triggers never end, so only slow ones are worth a line. */
#define SLOW_TRIGGER_MS 50

static struct {
	uint64_t started_ns, command_ns; /* the first is 0 between events */
	char name[96];
	bool named_event, last;
	struct slow_command {
		unsigned ms;
		char text[160];
	} slowest[SLOWEST];
} timing;

static unsigned ms_since(uint64_t ns)
{
	return (unsigned)((clock_ns() - ns) / NS_PER_MS);
}

void rc_timing_start(const struct rc_step *step)
{
	const struct rc_action *action = step->action;

	timing.command_ns = clock_ns();
	timing.last = step->last;
	if (timing.started_ns)
		return;
	timing.started_ns = timing.command_ns;
	timing.named_event = action && action->event;
	if (action && !action->event && action->conditions.count)
		(void)snprintf(timing.name, sizeof(timing.name), "property:%s",
			       action->conditions.items->name);
	else
		(void)snprintf(timing.name, sizeof(timing.name), "%s",
			       timing.named_event ? action->event : step->command.verb->name);
}

/* What the command works on, and no more: a value that is written or set may be a secret. */
static const char *subject_of(const struct rc_call *call)
{
	const char *verb = call->verb->name;
	size_t index = 1;

	if (!strcmp(verb, "chmod") || !strcmp(verb, "chown"))
		index = call->words.count - 1;
	if (!strcmp(verb, "exec") || !strcmp(verb, "exec_background"))
		for (size_t i = call->words.count - 1; i > 0; i--)
			if (!strcmp(rc_argument(call, i), "--"))
				index = i + 1;
	return rc_argument(call, index) ?: "";
}

static void rank(const struct rc_call *call, unsigned ms)
{
	struct slow_command *place = timing.slowest + SLOWEST - 1;

	if (ms < SLOW_COMMAND_MS || ms <= place->ms || !call->file)
		return;
	for (; place > timing.slowest && place[-1].ms < ms; place--)
		*place = place[-1];
	place->ms = ms;
	(void)snprintf(place->text, sizeof(place->text), "%s%s%.60s (%s:%u) %u ms",
		       call->verb->name, call->words.count > 1 ? " " : "", subject_of(call),
		       str_basename(call->file), call->line, ms);
}

void rc_timing_end(const struct rc_call *call)
{
	const struct slow_command *slowest = timing.slowest;

	rank(call, ms_since(timing.command_ns));
	if (!timing.last)
		return;

	unsigned ms = ms_since(timing.started_ns);

	if (timing.named_event || ms >= SLOW_TRIGGER_MS)
		log_info("trigger %s took %u ms%s%s%s%s%s%s", timing.name, ms,
			 slowest[0].ms ? "; slowest: " : "", slowest[0].text,
			 slowest[1].ms ? ", " : "", slowest[1].text, slowest[2].ms ? ", " : "",
			 slowest[2].text);
	rc_timing_abandon();
}

void rc_timing_abandon(void)
{
	memset(&timing, 0, sizeof(timing));
}
