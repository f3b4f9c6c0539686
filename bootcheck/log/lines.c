/* Undoes what serial lines, terminals and RAM that outlived a reset do to a log. */
#include "bootcheck/log/lines.h"

#include <ctype.h>
#include <string.h>

#define ESCAPE 0x1b
#define DIGITS "0123456789"
#define MAX_SECONDS 1e9

void log_lines_open(struct log_lines *lines, struct span log)
{
	lines->rest = log;
	lines->separator = log.size && memchr(log.data, '\n', log.size) ? '\n' : '\r';
	lines->number = 0;
}

size_t log_lines_left(const struct log_lines *lines)
{
	size_t count = 0;

	for (size_t i = 0; i < lines->rest.size; i++)
		count += lines->rest.data[i] == lines->separator || i + 1 == lines->rest.size;
	return count;
}

/* The length of the colour or cursor sequence at `at`, or 0. */
static size_t escape_length(const uint8_t *at, const uint8_t *end)
{
	const uint8_t *last = at + 1;

	if (*at != ESCAPE || last == end || *last++ != '[')
		return 0;
	while (last < end && (isdigit(*last) || *last == ';' || *last == '?'))
		last++;
	return (size_t)(last - at) + (last < end);
}

/* Dropping NULs reads UTF-16 too, which is how PowerShell saves the output of adb. */
static void clean(char *out, const uint8_t *at, const uint8_t *end)
{
	size_t length = 0;

	while (at < end && length < LOG_LINE_MAX) {
		size_t escape = escape_length(at, end);
		uint8_t byte = *at == '\t' ? ' ' : *at;
		bool printable = byte >= ' ' && byte <= '~';

		at += escape ?: 1;
		if (printable || (length && byte && byte != '\r' && !escape))
			out[length++] = (char)(printable ? byte : '?');
	}
	while (length && out[length - 1] == ' ')
		length--;
	memcpy(out + length, "\n", 2);
}

/* Reads "  12.345678]". */
static void read_time(struct log_lines *lines, const char *text)
{
	char *end;
	double seconds = strtod(text, &end);

	if (end != text && *end == ']' && seconds >= 0 && seconds < MAX_SECONDS)
		lines->time_ms = (uint64_t)(seconds * 1000);
}

/* The length of a "<6>", or of a bracket with a number in it, such as a time or a thread; or 0. */
static size_t field_length(const char *text)
{
	const char *close = *text == '[' ? strchr(text, ']') : NULL;

	if (*text == '<' && text[1 + strspn(text + 1, DIGITS)] == '>')
		return 2 + strspn(text + 1, DIGITS);
	return close && text + strcspn(text, DIGITS) < close ? (size_t)(close - text) + 1 : 0;
}

static void split_prefix(struct log_lines *lines)
{
	const char *at = lines->text + strspn(lines->text, " ");

	lines->time_ms = LOG_NO_TIME;
	for (size_t length; (length = field_length(at)); at += length + strspn(at + length, " "))
		if (*at == '[' && lines->time_ms == LOG_NO_TIME)
			read_time(lines, at + 1);
	lines->message = at;
}

bool log_lines_next(struct log_lines *lines)
{
	struct span *rest = &lines->rest;

	if (!rest->size)
		return false;

	const uint8_t *end = memchr(rest->data, lines->separator, rest->size);
	size_t size = end ? (size_t)(end - rest->data) + 1 : rest->size;

	clean(lines->text, rest->data, end ?: rest->data + size);
	*rest = (struct span){ rest->data + size, rest->size - size };
	lines->number++;
	split_prefix(lines);
	return true;
}
