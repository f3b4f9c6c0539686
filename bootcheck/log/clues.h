/*
 * The errors of one boot that nothing has yet outlived, each traced to its first cause. Start with
 * a zeroed one and set `arena`, where the events that it returns live.
 */
#pragma once

#include "bootcheck/log/boots.h"
#include "bootcheck/log/lines.h"
#include "bootcheck/log/rules.h"
#include "common/map.h"

#define LOG_MAX_SERVICES 4096

struct log_clue {
	unsigned seen; /* the line that left it; 0 if there is none */
	unsigned line; /* these three are of its first cause */
	const struct log_rule *rule;
	char text[LOG_LINE_MAX + 2];
};

struct log_clues {
	struct arena *arena;
	struct log_clue by_topic[LOG_TOPICS];
	struct map by_service;                /* to struct log_event */
	const struct log_event *last_service; /* for a failure that names none */
};

MUST_CHECK struct error *log_clues_add(struct log_clues *clues, const struct log_lines *lines,
				       const struct log_match *match);
void log_clues_drop(struct log_clues *clues, unsigned topics);
/* Replaces *event with the earlier cause of the matched line, if there is one. */
MUST_CHECK struct error *log_clues_explain(struct log_clues *clues, const struct log_match *match,
					   struct log_event *event);
/* Sets *event to the first clue that is left, if any is more than a hint. */
MUST_CHECK struct error *log_clues_suspect(struct log_clues *clues, struct log_event *event);
void log_clues_free(struct log_clues *clues);

/* `text` may end in '\n'. */
MUST_CHECK struct error *log_event_make(struct log_event *event, struct arena *arena,
					const struct log_rule *rule, unsigned line,
					const char *text);
