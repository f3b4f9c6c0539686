/* The tokenizer of init.rc and ueventd.rc. A word never grows, so it is rewritten in place. */
#include "common/android/rc_lexer.h"

#include <string.h>

#define BLANKS " \t"

static char take(struct rc_lexer *lexer)
{
	char character = *lexer->text->rest;

	if (character)
		lexer->text->rest++;
	if (character == '\n')
		lexer->lines_passed++;
	return character;
}

static void skip_blanks(struct rc_lexer *lexer)
{
	lexer->text->rest += strspn(lexer->text->rest, BLANKS);
}

/* A backslash that only joins lines must not begin an empty word. */
static void skip_to_word(struct rc_lexer *lexer)
{
	struct text *text = lexer->text;

	skip_blanks(lexer);
	while (text->rest[0] == '\\' && text->rest[1] == '\n') {
		take(lexer);
		take(lexer);
		skip_blanks(lexer);
	}
	if (*text->rest == '#')
		text->rest += strcspn(text->rest, "\n");
}

/* Backslashes mean nothing between quotes. */
static struct error *copy_quoted(struct rc_lexer *lexer, char **out)
{
	unsigned opened_at = lexer->lines_passed + 1;

	for (char character = take(lexer); character; character = take(lexer)) {
		if (character == '"')
			return NULL;
		*(*out)++ = character;
	}
	lexer->text->line = opened_at;
	return error_fault("rc-open-quote",
			   "this quote is never closed, so the rest of the file is ignored");
}

static void copy_escaped(struct rc_lexer *lexer, char **out)
{
	char character = take(lexer);

	if (character == '\n')
		skip_blanks(lexer);
	else if (character == 'n')
		*(*out)++ = '\n';
	else if (character == 'r')
		*(*out)++ = '\r';
	else if (character == 't')
		*(*out)++ = '\t';
	else if (character)
		*(*out)++ = character;
}

/* `ending` gets the character after the word, which the word's NUL may overwrite. */
static struct error *read_word(struct rc_lexer *lexer, char *ending)
{
	char *word = lexer->text->rest;
	char *out = word;

	for (*ending = take(lexer); !strchr(BLANKS "\n", *ending); *ending = take(lexer)) {
		if (*ending == '"')
			TRY(copy_quoted(lexer, &out));
		else if (*ending == '\\')
			copy_escaped(lexer, &out);
		else
			*out++ = *ending;
	}
	*out = '\0';
	return vec_push(&lexer->words, word);
}

struct error *rc_lexer_next(struct rc_lexer *lexer)
{
	char ending = ' ';

	lexer->words.count = 0;
	while (ending && (ending != '\n' || !lexer->words.count)) {
		skip_to_word(lexer);
		if (!*lexer->text->rest || *lexer->text->rest == '\n') {
			ending = take(lexer);
			continue;
		}
		if (!lexer->words.count)
			lexer->text->line = lexer->lines_passed + 1;

		struct error *error = read_word(lexer, &ending);

		if (error) {
			lexer->words.count = 0;
			return error;
		}
	}
	return NULL;
}

void rc_lexer_free(struct rc_lexer *lexer)
{
	vec_free(&lexer->words);
}
