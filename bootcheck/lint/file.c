/* Collects what a parser logs, and tells errors from oddities. */
#include "bootcheck/lint/file.h"

#include "common/log.h"
#include "common/str.h"

/* Lines that are right on some devices, or in a source tree. One file cannot tell. */
static const char *const tolerated[] = {
	"fstab-full-disk-encryption",
	"prop-build-syntax",
	"property-no-braces",
};

static bool is_tolerated(const struct error *error)
{
	for (size_t i = 0; i < ARRAY_SIZE(tolerated); i++)
		if (error_is(error, tolerated[i]))
			return true;
	return false;
}

/* Takes over note.what. Notes of one line keep their order. */
static void add_note(struct lint_file *file, struct lint_note note)
{
	AUTO(error_release) struct error *what = error_name(note.what, file->kind->oddity_id);

	*(note.is_error ? &file->errors : &file->warnings) += 1;
	file->out_of_memory |= what->code == ENOMEM;
	if (file->out_of_memory || file->notes.count == LINT_MAX_NOTES)
		return;

	AUTO(error_release) struct error *full = vec_push(&file->notes, note);

	if (full) {
		file->out_of_memory = true;
		return;
	}

	struct lint_note *at = &file->notes.items[file->notes.count - 1];

	for (; at > file->notes.items && at[-1].line > note.line; at--)
		at[0] = at[-1];
	*at = (struct lint_note){ note.line, note.is_error, TAKE(what) };
}

/* A parser logs an error object for a line that it drops, and plain text for one that it keeps. */
static void collect(void *file, const struct log_record *record)
{
	const struct error *error = record->error;

	if (record->level <= LEVEL_WARNING)
		add_note(file, (struct lint_note){ record->line, error && !is_tolerated(error),
						   error ? error_copy(error)
							 : error_new("%s", record->message) });
}

/* Cuts "path: " or "path:line: " off the message, and returns the line. */
static unsigned cut_place(struct error *error, const char *path)
{
	const char *rest = str_after(error->message, path);
	char *end;

	if (!rest || *rest != ':')
		return 0;

	unsigned line = rest[1] == ' ' ? 0 : (unsigned)strtoul(rest + 1, &end, 10);

	rest = str_after(line ? end : rest, ": ");
	if (rest)
		memmove(error->message, rest, strlen(rest) + 1);
	return line;
}

struct error *lint_file_check(struct lint_file *file, const struct lint_kind *kind,
			      const char *path)
{
	file->path = path;
	file->kind = kind;
	log_to_sink(collect, file);

	struct error *refusal = kind->read(path, &file->entries);

	log_to_sink(NULL, NULL);
	if (refusal)
		add_note(file, (struct lint_note){ cut_place(refusal, path), true,
						   error_name(refusal, "file-unreadable") });
	return file->out_of_memory ? error_no_memory() : NULL;
}

void lint_file_free(struct lint_file *file)
{
	vec_each(note, &file->notes)
		error_free(note->what);
	vec_free(&file->notes);
}
