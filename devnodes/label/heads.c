/* Reads a pattern up to its first operator, spelling out groups of plain alternatives. */
#include "devnodes/label/heads.h"

#include <ctype.h>
#include <string.h>

#include "common/str.h"

/* A longer head is cut, and a pattern with more of them is left to the matcher sooner. */
#define MAX_HEAD 255U
#define MAX_HEADS 16U

struct dir {
	const struct head *first;
};

struct speller {
	struct heads *heads;
	struct arena *arena;
	const char *pattern;
	uint32_t rule;
	char text[MAX_HEAD + 1];
};

static bool is_quantifier(char c)
{
	return c == '?' || c == '*' || c == '+' || c == '{';
}

/* How many characters at `at` stand for one plain letter, which is the last of them; or 0. */
static size_t letter_length(const char *at)
{
	switch (*at) {
	case '\\':
		return at[1] && !isalnum((unsigned char)at[1]) && !is_quantifier(at[2]) ? 2 : 0;
	case '\0':
	case '.':
	case '^':
	case '$':
	case '|':
	case '[':
	case '(':
	case ')':
		return 0;
	default:
		return !is_quantifier(*at) && !is_quantifier(at[1]);
	}
}

static const char *copy_letters(struct speller *speller, const char *at, size_t *length)
{
	for (size_t step; *length < MAX_HEAD && (step = letter_length(at)); at += step)
		speller->text[(*length)++] = at[step - 1];
	return at;
}

/* The end of a group such as (a|b) or (a)?, and how many ways it has; or NULL for any other. */
static const char *plain_group_end(const char *at, unsigned *ways)
{
	if (*at != '(')
		return NULL;
	for (*ways = 0; *at == '|' || !*ways; ++*ways)
		for (at++; letter_length(at);)
			at += letter_length(at);
	if (*at++ != ')')
		return NULL;
	*ways += *at == '?';
	at += *at == '?';
	return is_quantifier(*at) ? NULL : at;
}

static struct dir *find_dir(const struct heads *heads, char *path, size_t length)
{
	char cut = path[length];

	path[length] = '\0';

	struct dir *dir = map_get(&heads->by_dir, path);

	path[length] = cut;
	return dir;
}

/* Makes the directory that the first `length` bytes lie in, and those above it. */
static struct error *make_dir(struct speller *speller, size_t length, struct dir **dir)
{
	struct dir *above;

	while (length && speller->text[length - 1] != '/')
		length--;
	*dir = find_dir(speller->heads, speller->text, length);
	if (*dir)
		return NULL;
	*dir = TRY_ALLOC(arena_alloc(speller->arena, sizeof(**dir)));
	TRY(map_put(&speller->heads->by_dir,
		    TRY_ALLOC(arena_copy(speller->arena, speller->text, length)), *dir));
	return length ? make_dir(speller, length - 1, &above) : NULL;
}

static struct error *add_head(struct speller *speller, size_t length, const char *rest)
{
	struct head *head = TRY_ALLOC(arena_alloc(speller->arena, sizeof(*head)));
	struct dir *dir;

	TRY(make_dir(speller, length, &dir));
	*head = (struct head){ dir->first, speller->pattern, speller->rule, (uint16_t)length,
			       !*rest                      ? TAIL_NOTHING
			       : str_equal(rest, "(/.*)?") ? TAIL_SUBTREE
			       : str_equal(rest, ".*")     ? TAIL_ANYTHING
							   : TAIL_PATTERN };
	if (strncmp(speller->pattern, speller->text, length) != 0)
		head->text = TRY_ALLOC(arena_copy(speller->arena, speller->text, length));
	dir->first = head;
	return NULL;
}

static struct error *spell(struct speller *speller, const char *at, size_t length, unsigned heads)
{
	unsigned ways;

	at = copy_letters(speller, at, &length);

	const char *end = plain_group_end(at, &ways);

	if (!end || heads * ways > MAX_HEADS || length + (size_t)(end - at) >= MAX_HEAD)
		return add_head(speller, length, at);
	if (end[-1] == '?')
		TRY(spell(speller, end, length, heads * ways));
	while (*at != ')') {
		size_t longer = length;

		at = copy_letters(speller, at + 1, &longer);
		TRY(spell(speller, end, longer, heads * ways));
	}
	return NULL;
}

static bool has_outer_alternative(const char *pattern)
{
	bool in_class = false;
	int depth = 0;

	for (const char *at = pattern; *at; at++) {
		if (*at == '\\' && at[1])
			at++;
		else if (in_class || *at == '[')
			in_class = *at != ']';
		else if (*at == '|' && depth <= 0)
			return true;
		else
			depth += (*at == '(') - (*at == ')');
	}
	return false;
}

struct error *heads_add(struct heads *heads, struct arena *arena, const char *pattern,
			uint32_t rule)
{
	struct speller speller = { heads, arena, pattern, .rule = rule };

	if (strchr(pattern, '|') && has_outer_alternative(pattern))
		return add_head(&speller, 0, "|");
	return spell(&speller, pattern, 0, 1);
}

bool heads_in(const struct heads *heads, char *path, size_t length, const struct head **first)
{
	const struct dir *dir = find_dir(heads, path, length);

	*first = dir ? dir->first : NULL;
	return dir;
}

void heads_free(struct heads *heads)
{
	map_free(&heads->by_dir);
}
