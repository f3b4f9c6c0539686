/* Apart from the rules, since a line that ends a wait may also be a clue. */
#include "bootcheck/log/waits.h"

#include "bootcheck/log/clues.h"

static const struct log_fault fault_waiting = {
	"command-waiting",
	"the log ends while init waits, and runs no other command",
	"unless the log is cut short, see why that program does not end, or why nothing sets that "
	"property",
};

/* AOSP's init does not log the start of a wait_for_prop. */
static const struct log_rule starts[] = {
	{ "init: *still waiting after ", .fault = &fault_waiting },
	{ "init: SVC_EXEC service '*started; waiting...", .fault = &fault_waiting },
};

static const char *const ends[] = {
	"init: *the wait is over: ", "init: shutting down: ",    "init: * waiting took ",
	"init: processing action (", "init: Clear action queue",
};

struct error *log_wait_read(struct log_event *wait, struct arena *arena,
			    const struct log_lines *lines)
{
	struct log_match match;

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++)
		if (log_pattern_fits(starts[i].pattern, lines->text, &match))
			return log_event_make(wait, arena, &starts[i], lines->number,
					      lines->message);
	for (size_t i = 0; wait->line && i < ARRAY_SIZE(ends); i++)
		if (log_pattern_fits(ends[i], lines->text, &match))
			*wait = (struct log_event){ 0 };
	return NULL;
}
