/*
 * Text files as people save them. Every text parser starts here, so a byte-order mark, CRLF or CR
 * line ends and a missing last newline read like a clean file; UTF-16 and binary data are refused
 * by name. The name and the cleaned copy live in the caller's arena, and parsers may cut it up.
 */
#pragma once

#include "common/log.h"
#include "common/tree.h"

#define TEXT_MAX_SIZE (16 * MIB)

struct text {
	const char *name;
	char *rest;    /* what has not been read; every line in it ends in '\n' */
	unsigned line; /* the number of the line returned last */
};

MUST_CHECK struct error *text_from_memory(struct text *text, struct arena *arena, const char *name,
					  const void *data, size_t size);
/* The error's code is ENOENT if there is no such file. */
MUST_CHECK struct error *text_from_tree(struct text *text, struct arena *arena,
					const struct tree *tree, const char *path);

/* The next line without its end, or NULL after the last. */
char *text_line(struct text *text);
/* The next line that is neither blank nor a # comment, trimmed. */
char *text_statement(struct text *text);

/* Diagnostics for the line returned last, as "file:line: message". */
#define text_warning(text, ...) log_at(LEVEL_WARNING, (text)->name, (text)->line, __VA_ARGS__)
#define text_error(text, error) error_context(error, "%s:%u", (text)->name, (text)->line)
