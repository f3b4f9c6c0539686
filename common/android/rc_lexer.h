/*
 * Splits init.rc and ueventd.rc into statements of words: # comments, "quotes" that may span lines,
 * backslash escapes and continued lines. Words are cut from the text in place and live as long as
 * its arena. Start with `{ .text = &text }`, and read that text in no other way.
 */
#pragma once

#include "common/text.h"

struct rc_lexer {
	struct text *text;   /* its `line` is where the last statement began, for text_warning */
	struct strvec words; /* the last statement; overwritten by the next */
	unsigned lines_passed;
};

/*
 * Reads the next statement; there are no words at the end of the text. A quote that is never closed
 * is an "rc-open-quote" error, which takes the rest of the text with it, as in AOSP.
 */
MUST_CHECK struct error *rc_lexer_next(struct rc_lexer *lexer);
void rc_lexer_free(struct rc_lexer *lexer);
