/* Reads the values of service options: numbers and properties. */
#include <inttypes.h>

#include "common/str.h"
#include "secondstage/property/rules.h"
#include "secondstage/service/definition/options.h"

struct error *option_number(const char *text, int64_t least, int64_t most, int64_t *value)
{
	int64_t number;

	if (!property_parse_int(text, &number) || number < least || number > most)
		return error_new("'%s' is not a number from %" PRId64 " to %" PRId64, text, least,
				 most);
	*value = number;
	return NULL;
}

struct error *option_expand(const struct option_line *line, const char *text, char **expanded)
{
	AUTO(buf_free) struct buf out = { 0 };

	*expanded = NULL;
	if (!strchr(text, '$'))
		buf_puts(&out, text);
	else if (line->rules->expand)
		TRY(line->rules->expand(line->rules->context, text, &out));
	else
		return NULL;
	TRY(buf_check(&out));
	*expanded = TRY_ALLOC(arena_strdup(&line->def->arena, buf_text(&out)));
	return NULL;
}
