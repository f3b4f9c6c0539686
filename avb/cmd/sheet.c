/* Writes each labelled value as a line of text and a member of a JSON object. */
#include "avb/cmd/sheet.h"

#include <ctype.h>

static void remember(const struct sheet *sheet, struct error *error)
{
	sheet->text->failed |= !!error;
	error_free(error);
}

struct sheet sheet_child(const struct sheet *parent, const char *key, int indent, int column)
{
	json_t *list = json_object_get(parent->object, key);
	json_t *object = json_object();
	struct error *error =
		list ? json_push(list, object) : json_put(parent->object, key, object);
	struct sheet child = { parent->text, error ? NULL : object, indent, column };

	remember(parent, error);
	return child;
}

void sheet_json(const struct sheet *sheet, const char *label, json_t *value)
{
	AUTO(buf_free) struct buf key = { 0 };

	for (; *label; label++) {
		if (*label != '(' && *label != ')')
			buf_printf(&key, "%c", isalnum(*label) ? tolower(*label) : '_');
	}
	remember(sheet, json_put(sheet->object, buf_text(&key), value));
	remember(sheet, buf_check(&key));
}

/* Returns the text, for the caller to finish the line. */
static struct buf *start_line(const struct sheet *sheet, const char *label, json_t *value)
{
	sheet_json(sheet, label, value);
	buf_printf(sheet->text, "%*s%s:%*s", sheet->indent, "", label,
		   sheet->column - (int)strlen(label) - 1, "");
	return sheet->text;
}

void sheet_number(const struct sheet *sheet, const char *label, uint64_t value)
{
	buf_printf(start_line(sheet, label, json_u64(value)), "%llu\n", (unsigned long long)value);
}

void sheet_size(const struct sheet *sheet, const char *label, uint64_t bytes)
{
	buf_printf(start_line(sheet, label, json_u64(bytes)), "%llu bytes\n",
		   (unsigned long long)bytes);
}

void sheet_text(const struct sheet *sheet, const char *label, const char *value)
{
	buf_printf(start_line(sheet, label, json_text(value)), "%s\n", value);
}

void sheet_quoted(const struct sheet *sheet, const char *label, const void *data, size_t size)
{
	buf_printf(start_line(sheet, label, json_text_sized(data, size)), "'%.*s'\n", (int)size,
		   (const char *)data);
}

void sheet_hex(const struct sheet *sheet, const char *label, struct span bytes)
{
	buf_hex(start_line(sheet, label, json_hex(bytes.data, bytes.size)), bytes.data, bytes.size);
	buf_puts(sheet->text, "\n");
}
