/* What lint finds in one file. Start with a zeroed one; it owns its notes until lint_file_free. */
#pragma once

#include "bootcheck/lint/kinds.h"
#include "common/vec.h"

/* Further diagnostics of a file are only counted. */
#define LINT_MAX_NOTES 1000

struct lint_note {
	unsigned line; /* 0 for the file as a whole */
	bool is_error; /* init drops the line, or refuses the file */
	struct error *what;
};

struct lint_file {
	const char *path;
	const struct lint_kind *kind;
	VEC(struct lint_note) notes; /* in the order of their lines */
	size_t entries, errors, warnings;
	bool out_of_memory;
};

/* Fails only for lack of memory: a file that cannot be read has that as its note. */
MUST_CHECK struct error *lint_file_check(struct lint_file *file, const struct lint_kind *kind,
					 const char *path);
void lint_file_free(struct lint_file *file);
