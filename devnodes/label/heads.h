/*
 * An index of file_contexts patterns by their heads: the plain text that a match must start with.
 * A pattern such as /(vendor|odm)/bin has several. A zeroed index is empty; it lives in an arena.
 */
#pragma once

#include "common/arena.h"
#include "common/map.h"

/* What may follow a head. Only the last needs the pattern compiled. */
enum head_tail {
	TAIL_NOTHING,
	TAIL_SUBTREE, /* (/.*)? */
	TAIL_ANYTHING,
	TAIL_PATTERN
};

struct head {
	const struct head *next; /* in the same directory; a later rule comes first */
	const char *text;        /* not ended by a NUL */
	uint32_t rule;
	uint16_t length;
	uint8_t tail;
};

struct heads {
	struct map by_dir;
};

/* `pattern` must last as long as the arena. */
MUST_CHECK struct error *heads_add(struct heads *heads, struct arena *arena, const char *pattern,
				   uint32_t rule);
/*
 * The heads whose last slash ends the first `length` bytes of `path`, which is changed and put
 * back. False if no head lies in that directory or below it. With `length` 0, those that have no
 * slash.
 */
bool heads_in(const struct heads *heads, char *path, size_t length, const struct head **first);
void heads_free(struct heads *heads);
