/* Follows a log line by line, and divides it into boots. */
#include "bootcheck/log/boots.h"

#include "bootcheck/log/clues.h"
#include "bootcheck/log/waits.h"
#include "common/str.h"

#define UNNAMED "boot-failed"
#define ID_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789-"

struct reader {
	struct log_boots *boots;
	struct log_lines lines;
	struct log_match match;

	/* Of the last boot */
	struct log_boot *boot;
	struct log_clues clues;
	bool ended, shutting_down;
	bool fatal;              /* its failure is one that nothing outlives */
	uint64_t time_ms;        /* of its last known line that has one */
	bool blames_modules;     /* a module that did not load could explain the block's cause */
	struct log_event *block; /* what the block's next wanted, found and fix belong to */
};

static struct error *close_boot(struct reader *reader)
{
	struct log_boot *boot = reader->boot;
	struct error *error = boot && !boot->failure.line && !boot->suspect.line
				      ? log_clues_suspect(&reader->clues, &boot->suspect)
				      : NULL;

	log_clues_free(&reader->clues);
	return error;
}

static struct error *open_boot(struct reader *reader)
{
	struct log_boots *boots = reader->boots;

	TRY(close_boot(reader));
	if (boots->count == LOG_MAX_BOOTS)
		return error_fault("log-too-long", "more than %d boots", LOG_MAX_BOOTS);
	TRY(vec_push(boots, (struct log_boot){ .first_line = reader->lines.number }));
	reader->boot = &boots->items[boots->count - 1];
	reader->ended = reader->shutting_down = reader->fatal = reader->blames_modules = false;
	reader->time_ms = 0;
	reader->block = NULL;
	return NULL;
}

static bool goes_on(enum log_role role)
{
	return role == ROLE_SECOND_STAGE || role == ROLE_STEP_TIMES || role == ROLE_BOOTED;
}

/* What seemed to be the end stays as a warning. */
static void outlive_failure(struct log_boot *boot)
{
	if (!boot->failure.line)
		return;
	boot->suspect = boot->cause;
	boot->failure = boot->cause = (struct log_event){ 0 };
}

/* With `quiet`, or in a ring buffer, the first lines of a boot are missing. */
static bool starts_boot(const struct reader *reader, enum log_role role)
{
	const struct log_boot *boot = reader->boot;

	if (!boot || role == ROLE_KERNEL_START)
		return true;
	if (role == ROLE_INIT_START)
		return reader->ended || boot->init || boot->second_stage || boot->failure.line;
	if (role == ROLE_BLOCK_START && boot->failure.line)
		return reader->fatal || reader->ended;
	if (goes_on(role) && boot->failure.line &&
	    (reader->fatal || reader->lines.time_ms < reader->time_ms))
		return true;
	return reader->ended && role != ROLE_END && role != ROLE_HINT && role != ROLE_HARMLESS;
}

static struct error *fail(struct reader *reader, const struct log_rule *rule)
{
	struct log_boot *boot = reader->boot;

	if (boot->failure.line)
		return NULL;
	TRY(log_event_make(&boot->failure, &reader->boots->arena, rule, reader->lines.number,
			   reader->lines.message));
	boot->cause = boot->failure;
	reader->match.rule = rule;
	return log_clues_explain(&reader->clues, &reader->match, &boot->cause);
}

static struct error *end_boot(struct reader *reader)
{
	const struct log_boot *boot = reader->boot;

	reader->ended = true;
	if (reader->match.rule->fault)
		return fail(reader, reader->match.rule);
	return boot->init && !boot->second_stage ? fail(reader, &log_rule_silent_reboot) : NULL;
}

static uint32_t number_at(const char *text)
{
	return (uint32_t)MIN(strtoull(text, NULL, 10), UINT32_MAX);
}

/* Reads " name=12 other=3". */
static struct error *read_times(struct reader *reader, struct log_times *times)
{
	if (times->count)
		return NULL;

	char *rest = TRY_ALLOC(arena_strdup(&reader->boots->arena, reader->match.rest));

	for (char *word; times->count < LOG_MAX_TIMES && (word = str_word(&rest));) {
		const char *name = strsep(&word, "=");
		uint64_t ms;

		if (word && str_to_u64(word, 10, &ms) && ms <= UINT32_MAX)
			times->items[times->count++] = (struct log_time){ name, (uint32_t)ms };
	}
	return NULL;
}

static struct error *read_steps(struct reader *reader)
{
	struct log_boot *boot = reader->boot;
	uint64_t now = reader->lines.time_ms;

	boot->init = "Kindling";
	boot->first_stage_ms = number_at(reader->match.subject);
	if (now <= UINT32_MAX && now > boot->first_stage_ms)
		boot->kernel_ms = (uint32_t)now - boot->first_stage_ms;
	return read_times(reader, &boot->steps);
}

static struct error *keep_line(struct reader *reader, const char *text, char **kept)
{
	*kept = TRY_ALLOC(arena_copy(&reader->boots->arena, text, strcspn(text, "\n")));
	return NULL;
}

/* Reads "message [id]". */
static struct error *read_own_error(struct reader *reader, const char *text,
				    struct log_event *event)
{
	char *message;

	TRY(keep_line(reader, text, &message));
	*event = (struct log_event){ reader->lines.number, UNNAMED, .message = message };
	reader->block = event;

	char *open = strrchr(message, '[');
	size_t length = open ? strspn(open + 1, ID_LETTERS) : 0;

	if (length && open > message && str_equal(open + 1 + length, "]")) {
		open[-1] = open[1 + length] = '\0';
		event->id = open + 1;
	}
	event->fix = log_rules_fix(event->id); /* unless init gives its own */
	return NULL;
}

static struct error *read_cause(struct reader *reader)
{
	static const char label[] = "init: cause: ";
	struct log_boot *boot = reader->boot;

	reader->block = NULL;
	if (boot->failure.line && boot->failure.text == NULL)
		return NULL;
	boot->init = "Kindling";
	boot->cause = (struct log_event){ 0 };
	reader->blames_modules = reader->match.rule->causes & TOPIC_MODULE;
	TRY(read_own_error(reader, strstr(reader->lines.text, label) + strlen(label),
			   &boot->failure));
	return log_clues_explain(&reader->clues, &reader->match, &boot->cause);
}

/* Init's own words for a module that it outlived are better than the kernel's. */
static struct error *read_first_error(struct reader *reader)
{
	struct log_boot *boot = reader->boot;
	bool blamed = reader->blames_modules && !strstr(reader->match.rest, "No such device") &&
		      (!boot->cause.line || str_after(boot->cause.id, "module-"));

	reader->block = NULL;
	return blamed ? read_own_error(reader, reader->match.rest, &boot->cause) : NULL;
}

static struct error *read_part(struct reader *reader, enum log_role role)
{
	struct log_event *event = reader->block;
	char *text;

	if (!event)
		return NULL;
	TRY(keep_line(reader, reader->match.rest, &text));
	*(role == ROLE_BLOCK_WANTED  ? &event->wanted
	  : role == ROLE_BLOCK_FOUND ? &event->found
				     : &event->fix) = text;
	return NULL;
}

/* The block's first line stands for the failure if the line of its cause is lost. */
static struct error *start_block(struct reader *reader)
{
	reader->boot->init = "Kindling";
	return fail(reader, reader->match.rule);
}

static struct error *follow(struct reader *reader, const struct log_rule *rule)
{
	struct log_boot *boot = reader->boot;

	if (goes_on(rule->role))
		outlive_failure(boot);
	reader->fatal |= rule->role == ROLE_FATAL || rule->role >= ROLE_BLOCK_START;
	switch (rule->role) {
	case ROLE_HARMLESS:
	case ROLE_KERNEL_START:
		return NULL;
	case ROLE_INIT_START:
		boot->init = reader->match.subject_length ? "Kindling" : "AOSP";
		return NULL;
	case ROLE_PROGRESS:
	case ROLE_SECOND_STAGE:
	case ROLE_BOOTED:
	case ROLE_STEP_TIMES:
		boot->second_stage |= rule->role != ROLE_PROGRESS;
		log_clues_drop(&reader->clues, rule->topics);
		return rule->role == ROLE_STEP_TIMES ? read_steps(reader) : NULL;
	case ROLE_MODULE_TIMES:
		boot->modules_loaded = number_at(reader->match.subject);
		return read_times(reader, &boot->slowest_modules);
	case ROLE_CLUE:
	case ROLE_HINT:
		return log_clues_add(&reader->clues, &reader->lines, &reader->match);
	case ROLE_SHUTDOWN:
		reader->shutting_down = true;
		return NULL;
	case ROLE_FAILURE:
		return reader->shutting_down ? NULL : fail(reader, rule);
	case ROLE_FATAL:
		return fail(reader, rule);
	case ROLE_END:
		return end_boot(reader);
	case ROLE_BLOCK_START:
		return start_block(reader);
	case ROLE_BLOCK_CAUSE:
		return read_cause(reader);
	case ROLE_BLOCK_FIRST_ERROR:
		return read_first_error(reader);
	default:
		return read_part(reader, rule->role);
	}
}

static struct error *read_known(struct reader *reader, const struct log_rule *rule)
{
	if (starts_boot(reader, rule->role))
		TRY(open_boot(reader));
	if (reader->lines.time_ms != LOG_NO_TIME)
		reader->time_ms = reader->lines.time_ms;
	return follow(reader, rule);
}

static struct error *read_lines(struct reader *reader)
{
	if (log_lines_left(&reader->lines) > LOG_MAX_LINES)
		return error_fault("log-too-long", "more than %d lines", LOG_MAX_LINES);
	while (log_lines_next(&reader->lines)) {
		reader->match = log_rules_match(reader->lines.text);

		const struct log_rule *rule = reader->match.rule;

		/* Other programs say "init: " too, which alone is no sign of a boot. */
		if (rule && (reader->boot || rule->topics != TOPIC_LAST_WORDS))
			TRY(read_known(reader, rule));
		if (!reader->boot)
			continue;
		TRY(log_timeline_read(&reader->boot->timeline, &reader->boots->arena,
				      &reader->lines));
		TRY(log_wait_read(&reader->boot->wait, &reader->boots->arena, &reader->lines));
	}
	return close_boot(reader);
}

static void adopt_first_stage(struct log_boot *boot)
{
	vec_each(span, &boot->timeline) {
		if (span->kind != SPAN_FIRST_STAGE || boot->steps.count)
			continue;
		boot->kernel_ms = span->start_ms;
		boot->first_stage_ms = span->ms;
	}
}

bool log_boot_is_timed(const struct log_boot *boot)
{
	vec_each(span, &boot->timeline)
		if (span->ms)
			return true;
	return boot->steps.count;
}

struct error *log_boots_read(struct log_boots *boots, struct span log)
{
	AUTO_FREE struct reader *reader = TRY_ALLOC(calloc(1, sizeof(*reader)));

	reader->boots = boots;
	reader->clues.arena = &boots->arena;
	log_lines_open(&reader->lines, log);

	struct error *error = read_lines(reader);

	log_clues_free(&reader->clues);
	vec_each(boot, boots) {
		if (!boot->cause.line)
			boot->cause = boot->failure;
		adopt_first_stage(boot);
	}
	return error;
}

void log_boots_free(struct log_boots *boots)
{
	vec_each(boot, boots)
		vec_free(&boot->timeline);
	vec_free(boots);
	arena_free(&boots->arena);
}
