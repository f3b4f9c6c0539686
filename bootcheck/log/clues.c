/* Keeps one clue for each topic, and one for each service. */
#include "bootcheck/log/clues.h"

#include "common/str.h"

/* Some lines give a service's program, or a reboot's target before its name. */
static const char *service_of(const struct log_match *match, char out[LOG_LINE_MAX + 1])
{
	const char *name = str_basename(log_match_subject(match, out));

	return strrchr(name, ',') ? strrchr(name, ',') + 1 : name;
}

static const char *meaning_of(struct arena *arena, const struct log_rule *rule, const char *text)
{
	char subject[LOG_LINE_MAX + 1];
	struct log_match match;

	if (!strchr(rule->pattern, '@') || !log_pattern_fits(rule->pattern, text, &match))
		return rule->fault->meaning;

	bool service = (rule->topics | rule->causes) & TOPIC_SERVICE;

	return arena_printf(arena, "%s: %s", rule->fault->meaning,
			    service ? service_of(&match, subject)
				    : log_match_subject(&match, subject));
}

struct error *log_event_make(struct log_event *event, struct arena *arena,
			     const struct log_rule *rule, unsigned line, const char *text)
{
	*event = (struct log_event){
		.line = line,
		.id = rule->fault->id,
		.message = TRY_ALLOC(meaning_of(arena, rule, text)),
		.text = TRY_ALLOC(arena_copy(arena, text, strcspn(text, "\n"))),
		.fix = rule->fault->fix,
	};
	return NULL;
}

static bool is_firm(const struct log_clue *clue)
{
	return clue->seen && clue->rule->role == ROLE_CLUE;
}

static bool is_better(const struct log_clue *clue, const struct log_clue *other)
{
	if (is_firm(clue) != is_firm(other))
		return is_firm(clue);
	return is_firm(clue) ? clue->line < other->line : clue->seen > other->seen;
}

static const struct log_clue *best_of(const struct log_clues *clues, unsigned topics)
{
	const struct log_clue *best = NULL;

	for (unsigned i = 0; i < LOG_TOPICS; i++) {
		const struct log_clue *clue = &clues->by_topic[i];

		if ((topics >> i & 1) && clue->seen && (!best || is_better(clue, best)))
			best = clue;
	}
	return best;
}

static struct error *add_service(struct log_clues *clues, const struct log_lines *lines,
				 const struct log_match *match)
{
	char subject[LOG_LINE_MAX + 1];
	const char *name = service_of(match, subject);

	clues->last_service = map_get(&clues->by_service, name);
	if (clues->by_service.count == LOG_MAX_SERVICES || clues->last_service)
		return NULL;

	struct log_event *event = TRY_ALLOC(arena_alloc(clues->arena, sizeof(*event)));

	TRY(log_event_make(event, clues->arena, match->rule, lines->number, lines->message));
	clues->last_service = event;
	return map_put(&clues->by_service, TRY_ALLOC(arena_strdup(clues->arena, name)), event);
}

struct error *log_clues_add(struct log_clues *clues, const struct log_lines *lines,
			    const struct log_match *match)
{
	const struct log_rule *rule = match->rule;

	if (rule->topics == TOPIC_SERVICE)
		return add_service(clues, lines, match);

	struct log_clue *clue = &clues->by_topic[__builtin_ctz(rule->topics)];
	const struct log_clue *cause = best_of(clues, rule->causes);

	if (is_firm(clue))
		return NULL;
	if (cause && (is_firm(cause) || rule->role == ROLE_HINT)) {
		memmove(clue, cause, sizeof(*clue));
	} else {
		clue->line = lines->number;
		clue->rule = rule;
		memcpy(clue->text, lines->message, strlen(lines->message) + 1);
	}
	clue->seen = lines->number;
	return NULL;
}

void log_clues_drop(struct log_clues *clues, unsigned topics)
{
	for (unsigned i = 0; i < LOG_TOPICS; i++)
		if (topics >> i & 1)
			clues->by_topic[i].seen = 0;
}

struct error *log_clues_explain(struct log_clues *clues, const struct log_match *match,
				struct log_event *event)
{
	char subject[LOG_LINE_MAX + 1];
	const struct log_clue *clue = best_of(clues, match->rule->causes);
	const struct log_event *ended =
		match->subject_length ? map_get(&clues->by_service, service_of(match, subject))
				      : clues->last_service;

	if (clue)
		return log_event_make(event, clues->arena, clue->rule, clue->line, clue->text);
	if (ended && (match->rule->causes & TOPIC_SERVICE))
		*event = *ended;
	return NULL;
}

struct error *log_clues_suspect(struct log_clues *clues, struct log_event *event)
{
	const struct log_clue *clue = best_of(clues, ~0u);

	if (!clue || !is_firm(clue))
		return NULL;
	return log_event_make(event, clues->arena, clue->rule, clue->line, clue->text);
}

void log_clues_free(struct log_clues *clues)
{
	map_free(&clues->by_service);
	clues->last_service = NULL;
	log_clues_drop(clues, ~0u);
}
