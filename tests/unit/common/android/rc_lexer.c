/* How rc text divides into statements and words. */
#include "common/android/rc_lexer.h"

#include "tests/unit/unit.h"

/* `wanted` has "LINE:word|word;" for each statement, and "LINE!;" for an error. */
static void assert_lexed(const char *input, const char *wanted)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf found = { 0 };
	struct text text;
	AUTO(rc_lexer_free) struct rc_lexer lexer = { .text = &text };

	assert_ok(text_from_memory(&text, &arena, "test.rc", input, strlen(input)));
	for (;;) {
		AUTO(error_release) struct error *error = rc_lexer_next(&lexer);

		if (!error && !lexer.words.count)
			break;
		buf_printf(&found, "%u%s", text.line, error ? "!" : ":");
		buf_join(&found, &lexer.words, "|");
		buf_puts(&found, ";");
	}
	assert_string_equal(buf_text(&found), wanted);
}

TEST(rc_lexer_splits_words_and_skips_comments)
{
	assert_lexed("", "");
	assert_lexed("# a \"comment \\\n\n on\tboot  # more\n  a#b c \n", "3:on|boot;4:a#b|c;");
	assert_lexed("\xef\xbb\xbfon boot\r\n  start x", "1:on|boot;2:start|x;");
}

TEST(rc_lexer_keeps_quoted_text_as_it_is)
{
	assert_lexed("a \"b c\"d \"\" \"# \\n\"\n", "1:a|b cd||# \\n;");
	assert_lexed("write f \"one\n two\"\nnext\n", "1:write|f|one\n two;3:next;");
}

TEST(rc_lexer_reads_escapes)
{
	assert_lexed("a\\ b \\n\\t\\r\\\\ \\\" \\# \\q\n", "1:a b|\n\t\r\\|\"|#|q;");
}

TEST(rc_lexer_joins_continued_lines)
{
	assert_lexed("a \\\n   b\\\n   c \\\r\n d\ne\n", "1:a|bc|d;5:e;");
	assert_lexed("a \\\n\nb \\", "1:a;3:b;");
}

TEST(rc_lexer_names_the_line_of_an_open_quote)
{
	assert_lexed("a\nb \\\n \"c\nd\n", "1:a;3!;");
}
