/*
 * Labelled values, set out at once as avbtool's text and as JSON, whose keys are the labels in
 * snake case. Running out of memory is remembered in the text buffer.
 */
#pragma once

#include "common/buf.h"
#include "common/bytes.h"
#include "common/cli/json.h"

struct sheet {
	struct buf *text;
	json_t *object; /* borrowed */
	int indent;
	int column; /* where values start, counted from the indent */
};

/* A new object under `key`, or at the end of the array that is there, with no text. */
struct sheet sheet_child(const struct sheet *parent, const char *key, int indent, int column);
/* JSON alone. It takes over the value. */
void sheet_json(const struct sheet *sheet, const char *label, json_t *value);

void sheet_number(const struct sheet *sheet, const char *label, uint64_t value);
void sheet_size(const struct sheet *sheet, const char *label, uint64_t bytes);
void sheet_text(const struct sheet *sheet, const char *label, const char *value);
void sheet_quoted(const struct sheet *sheet, const char *label, const void *data, size_t size);
void sheet_hex(const struct sheet *sheet, const char *label, struct span bytes);
