/* Making, extending and describing errors. Running out of memory only ever loses detail. */
#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static struct error no_memory = { .id = "out-of-memory",
				  .code = ENOMEM,
				  .message = "out of memory" };

/* Linux's filesystems, loader and drivers return these, and musl has no text for them. */
static const struct {
	uint8_t code;
	char text[31];
} more_texts[] = {
	{ EUCLEAN, "Structure needs cleaning" },  { ELIBBAD, "Corrupted shared library" },
	{ ENOPKG, "Package not installed" },      { EBADE, "Invalid exchange" },
	{ ECOMM, "Communication error on send" }, { EHWPOISON, "Memory page has hardware error" },
};

/* Any other that the C library does not know is at least given by its number. */
static const char *text_of(int code, char *out, size_t size)
{
	const char *text = strerror(code);

	for (size_t i = 0; i < ARRAY_SIZE(more_texts); i++)
		if (more_texts[i].code == code)
			return more_texts[i].text;
	if (strcmp(text, "No error information"))
		return text;
	snprintf(out, size, "Error %d", code);
	return out;
}

/* The formatted text, then ": tail" if there is a tail. */
static PRINTF(2, 0) char *compose(const char *tail, const char *format, va_list values)
{
	char *head, *whole;

	if (vasprintf(&head, format, values) < 0)
		return NULL;
	if (!tail)
		return head;
	if (asprintf(&whole, "%s: %s", head, tail) < 0)
		whole = NULL;
	free(head);
	return whole;
}

struct error *error_static_no_memory(void)
{
	return &no_memory;
}

struct error *error_make(const char *id, int code, const char *format, ...)
{
	struct error *error = malloc(sizeof(*error));
	char number[sizeof("Error -2147483648")];
	va_list values;

	if (!error)
		return &no_memory;
	va_start(values, format);
	*error = (struct error){ .id = id, .code = code };
	error->message =
		compose(code ? text_of(code, number, sizeof(number)) : NULL, format, values);
	va_end(values);
	if (error->message)
		return error;
	free(error);
	return &no_memory;
}

struct error *error_add(struct error *error, enum error_part part, const char *format, ...)
{
	char **parts[] = { &error->message, &error->wanted, &error->found, &error->fix };
	va_list values;

	if (error == &no_memory)
		return error;
	va_start(values, format);
	char *text = compose(part == ERROR_CONTEXT ? error->message : NULL, format, values);
	va_end(values);
	if (text) {
		free(*parts[part]);
		*parts[part] = text;
	}
	return error;
}

struct error *error_name(struct error *error, const char *id)
{
	if (error && !error->id)
		error->id = id;
	return error;
}

struct error *error_copy(const struct error *error)
{
	struct error *copy = error_fault(error->id, "%s", error->message);

	if (copy == &no_memory)
		return copy;
	copy->code = error->code;
	copy->wanted = error->wanted ? strdup(error->wanted) : NULL;
	copy->found = error->found ? strdup(error->found) : NULL;
	copy->fix = error->fix ? strdup(error->fix) : NULL;
	return copy;
}

bool error_is(const struct error *error, const char *id)
{
	return error && error->id && !strcmp(error->id, id);
}

static void append(char *out, size_t size, const char *label, const char *text)
{
	size_t used = strlen(out);

	if (text)
		snprintf(out + used, size - used, "%s%s", label, text);
}

const char *error_describe(const struct error *error, char *out, size_t size)
{
	snprintf(out, size, "%s", error->message);
	append(out, size, " (wanted ", error->wanted);
	append(out, size, error->wanted ? ", found " : " (found ", error->found);
	append(out, size, "", error->wanted || error->found ? ")" : NULL);
	append(out, size, "; fix: ", error->fix);
	return out;
}

void error_free(struct error *error)
{
	if (!error || error == &no_memory)
		return;
	free(error->message);
	free(error->wanted);
	free(error->found);
	free(error->fix);
	free(error);
}
