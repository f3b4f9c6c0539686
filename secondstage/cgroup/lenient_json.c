/* Blanks what Android's JSON files may hold and jansson refuses. */
#include "secondstage/cgroup/lenient_json.h"

#include <ctype.h>

#include "common/str.h"

static char *past_string(char *at)
{
	for (at++; *at && *at != '"'; at++)
		at += *at == '\\' && at[1];
	return at + (*at == '"');
}

/* NULL if the comment is never closed. */
static char *past_comment(char *at)
{
	char *end = at[1] == '/' ? strchrnul(at, '\n') : strstr(at + 2, "*/");

	return end && *end == '*' ? end + 2 : end;
}

static char *blank(char *at, const char *end)
{
	for (; at < end; at++)
		if (*at != '\n')
			*at = ' ';
	return at;
}

void lenient_json_clean(char *text)
{
	char *comma = NULL; /* if nothing but blanks has followed it */

	for (char *at = text; *at;) {
		if (str_after(at, "//") || str_after(at, "/*")) {
			const char *end = past_comment(at);

			/* The parser will name its line. */
			if (!end)
				return;
			at = blank(at, end);
			continue;
		}
		if (comma && (*at == ']' || *at == '}'))
			*comma = ' ';
		if (!isspace((unsigned char)*at))
			comma = *at == ',' ? at : NULL;
		at = *at == '"' ? past_string(at) : at + 1;
	}
}
