/* Kindling logs how long things took. AOSP logs when they start, so the next start ends each. */
#include "bootcheck/log/timeline.h"

#include <stdlib.h>
#include <string.h>

#include "bootcheck/log/rules.h"
#include "common/str.h"

struct line {
	struct log_timeline *timeline;
	struct arena *arena;
	const char *subject; /* as in struct log_match, but a string of its own */
	const char *rest;
	bool timed;
};

static uint32_t number_at(const char *text, double factor)
{
	double value = strtod(text, NULL) * factor;

	return value > 0 && value < UINT32_MAX / 2 ? (uint32_t)value : 0;
}

static void close_open(struct log_timeline *timeline, uint32_t end_ms)
{
	struct log_span *span = timeline->open ? &timeline->items[timeline->open - 1] : NULL;

	if (span)
		span->ms = end_ms - MIN(span->start_ms, end_ms);
	timeline->open = 0;
	timeline->slowest_ms = 0;
}

static struct error *add(const struct line *line, enum log_span_kind kind, const char *name,
			 uint32_t ms)
{
	struct log_timeline *timeline = line->timeline;
	const char *kept = TRY_ALLOC(arena_strdup(line->arena, name));

	/* Without times, what is known to have taken time is put end to end. */
	if (!line->timed)
		timeline->now_ms += MIN(ms, UINT32_MAX / 2 - MIN(timeline->now_ms, UINT32_MAX / 2));
	return vec_push(timeline,
			(struct log_span){ kind, kept, timeline->now_ms - MIN(ms, timeline->now_ms),
					   .ms = ms });
}

static struct error *begin(const struct line *line, enum log_span_kind kind, const char *name)
{
	struct log_timeline *timeline = line->timeline;
	const struct log_span *open = timeline->open ? &timeline->items[timeline->open - 1] : NULL;

	if (!line->timed || (open && str_equal(open->name, name)))
		return NULL;
	close_open(timeline, timeline->now_ms);
	TRY(add(line, kind, name, 0));
	timeline->open = timeline->count;
	return NULL;
}

static struct error *first_stage(const struct line *line)
{
	return begin(line, SPAN_FIRST_STAGE, "first stage");
}

static struct error *modules(const struct line *line)
{
	return line->timed ? add(line, SPAN_MODULES, "modules", number_at(line->rest, 1)) : NULL;
}

static struct error *policy(const struct line *line)
{
	return begin(line, SPAN_POLICY, "SELinux policy");
}

static struct error *scripts(const struct line *line)
{
	return begin(line, SPAN_SCRIPTS, "properties and scripts");
}

static struct error *end_open(const struct line *line)
{
	close_open(line->timeline, line->timeline->now_ms);
	return NULL;
}

static struct error *coldboot_ms(const struct line *line)
{
	return add(line, SPAN_COLDBOOT, "coldboot", number_at(line->rest, 1));
}

static struct error *coldboot_seconds(const struct line *line)
{
	return line->timed ? add(line, SPAN_COLDBOOT, "coldboot", number_at(line->rest, 1000))
			   : NULL;
}

static struct error *trigger(const struct line *line)
{
	struct log_timeline *timeline = line->timeline;
	const char *slowest = strstr(line->rest, "; slowest: ");

	TRY(add(line, SPAN_TRIGGER, line->subject, number_at(line->rest, 1)));
	if (!slowest)
		return NULL;
	slowest += strlen("; slowest: ");
	timeline->items[timeline->count - 1].slowest =
		TRY_ALLOC(arena_copy(line->arena, slowest, strcspn(slowest, "\n")));
	return NULL;
}

/* Reads "a=b && event". After a property's action init may be idle, which the log does not tell. */
static struct error *action(const struct line *line)
{
	const char *event =
		strrchr(line->subject, ' ') ? strrchr(line->subject, ' ') + 1 : line->subject;

	if (strchr(event, '=') ||
	    (str_after(line->rest, "<Builtin") && !str_after(event, "wait_for_")))
		return end_open(line);
	return begin(line, SPAN_TRIGGER, event);
}

static struct error *command(const struct line *line)
{
	struct log_timeline *timeline = line->timeline;
	uint32_t ms = number_at(line->rest, 1);
	const char *space = strchr(line->subject, ' ');
	size_t length =
		space ? (size_t)(strchrnul(space + 1, ' ') - line->subject) : strlen(line->subject);

	if (!timeline->open || ms <= timeline->slowest_ms)
		return NULL;
	timeline->slowest_ms = ms;
	timeline->items[timeline->open - 1].slowest = TRY_ALLOC(
		arena_printf(line->arena, "%.*s %u ms", (int)length, line->subject, (unsigned)ms));
	return NULL;
}

static struct log_span *find_service(const struct line *line)
{
	struct log_span *latest = NULL;

	vec_each(span, line->timeline)
		if (span->kind == SPAN_SERVICE && str_equal(span->name, line->subject))
			latest = span;
	return latest;
}

/* Only a service's first run counts, but `exec` names all runs of a program alike. */
static struct error *service_start(const struct line *line)
{
	bool is_new = str_after(line->subject, "exec ") || !find_service(line);

	return line->timed && is_new ? add(line, SPAN_SERVICE, line->subject, 0) : NULL;
}

static struct error *service_end(const struct line *line)
{
	struct log_span *span = find_service(line);
	uint32_t now_ms = line->timeline->now_ms;

	if (span && !span->ms)
		span->ms = MAX(now_ms - MIN(span->start_ms, now_ms), 1);
	return NULL;
}

static struct error *stop(const struct line *line)
{
	line->timeline->over = true;
	return NULL;
}

static const struct {
	const char *pattern;
	struct error *(*read)(const struct line *line);
} readers[] = {
	{ "init: first stage took ", policy },
	{ "init: SELinux is ", scripts },
	{ "init: second stage: ", end_open },
	{ "ueventd: coldboot took ", coldboot_ms },
	{ "init: trigger property:sys.boot_completed took", stop },
	{ "init: trigger * took ", trigger },
	{ "init: service '*' started as pid", service_start },
	{ "init: service '*' (pid *) exited with status 0", service_end },
	{ "init: shutting down: ", stop },

	{ "init: init first stage started!", first_stage },
	{ "init: Loaded * kernel modules took ", modules },
	{ "init: Opening SELinux policy", policy },
	{ "init: Loading SELinux policy", policy },
	{ "init: init second stage started!", scripts },
	{ "ueventd: Coldboot took ", coldboot_seconds },
	{ "init: processing action (sys.boot_completed=1", stop },
	{ "init: processing action (*) from (", action },
	{ "init: Command '*' action=*) took ", command },
	{ "init: starting service '*'...", service_start },
	{ "init: Service '*' (pid *) exited with status 0", service_end },
	{ "init: Clear action queue and start shutdown", stop },
};

struct error *log_timeline_read(struct log_timeline *timeline, struct arena *arena,
				const struct log_lines *lines)
{
	char subject[LOG_LINE_MAX + 1];
	struct log_match match;

	if (timeline->over || timeline->count == LOG_MAX_SPANS ||
	    !(strstr(lines->message, "init: ") || strstr(lines->message, "ueventd: ")))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		if (!log_pattern_fits(readers[i].pattern, lines->message, &match))
			continue;

		struct line line = { timeline, arena, log_match_subject(&match, subject),
				     match.rest, lines->time_ms < UINT32_MAX / 2 };

		if (line.timed)
			timeline->now_ms = (uint32_t)lines->time_ms;
		return readers[i].read(&line);
	}
	return NULL;
}

const char *log_span_kind_name(enum log_span_kind kind)
{
	static const char *const names[SPAN_KINDS] = {
		[SPAN_FIRST_STAGE] = "first_stage", [SPAN_MODULES] = "modules",
		[SPAN_POLICY] = "policy",           [SPAN_SCRIPTS] = "scripts",
		[SPAN_COLDBOOT] = "coldboot",       [SPAN_TRIGGER] = "trigger",
		[SPAN_SERVICE] = "service",
	};

	return names[kind];
}

size_t log_timeline_slowest_services(const struct log_timeline *timeline,
				     const struct log_span **slowest, size_t count)
{
	size_t found = 0;

	vec_each(span, timeline) {
		size_t place = found;

		if (span->kind != SPAN_SERVICE || !span->ms)
			continue;
		for (; place && slowest[place - 1]->ms < span->ms; place--)
			if (place < count)
				slowest[place] = slowest[place - 1];
		if (place < count)
			slowest[place] = span;
		found = MIN(found + 1, count);
	}
	return found;
}
