/* The text view of a report. */
#include "ramdisk/cmd/outline.h"

#include <ctype.h>
#include <stdio.h>

#define INDENT 2

static bool is_nested(json_t *value)
{
	return json_is_object(value) || json_is_object(json_array_get(value, 0));
}

static bool is_empty(json_t *value)
{
	return json_is_null(value) || (json_is_array(value) && !json_array_size(value)) ||
	       (json_is_object(value) && !json_object_size(value));
}

/* An image's text must not steer the terminal. */
static void print_scalar(json_t *value)
{
	if (json_is_integer(value))
		printf("%lld", json_integer_value(value));
	for (const char *each = json_string_value(value); each && *each; each++) {
		if (iscntrl((unsigned char)*each))
			printf("\\x%02x", (unsigned)*each);
		else
			putchar(*each);
	}
}

static void print_value(json_t *value)
{
	print_scalar(value);
	for (size_t i = 0; i < json_array_size(value); i++) {
		printf("%s", i ? " " : "");
		print_scalar(json_array_get(value, i));
	}
}

static bool fits_a_line(json_t *object)
{
	for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
		if (is_nested(json_object_iter_value(at)))
			return false;
	}
	return true;
}

static void print_line(json_t *object)
{
	const char *separator = " ";

	for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
		if (is_empty(json_object_iter_value(at)))
			continue;
		printf("%s%s ", separator, json_object_iter_key(at));
		print_value(json_object_iter_value(at));
		separator = ", ";
	}
	putchar('\n');
}

/* Finishes the line that names the value. The reports that we build are only a few levels deep. */
static void print_member(json_t *value, int depth)
{
	if (!is_nested(value)) {
		putchar(' ');
		print_value(value);
		putchar('\n');
		return;
	}
	if (depth > 1 && json_is_object(value) && fits_a_line(value)) {
		print_line(value);
		return;
	}
	printf("%s", depth ? "\n" : "");
	for (size_t i = 0; i < json_array_size(value); i++) {
		printf("%*s%zu:", depth * INDENT, "", i);
		print_member(json_array_get(value, i), depth + 1);
	}
	for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
		if (is_empty(json_object_iter_value(at)))
			continue;
		printf("%*s%s:", depth * INDENT, "", json_object_iter_key(at));
		print_member(json_object_iter_value(at), depth + 1);
	}
}

struct error *outline_print(json_t *object)
{
	print_member(object, 0);
	return fflush(stdout) ? error_errno("standard output") : NULL;
}
