/* The lint verb's command line, and its two forms of output. */
#include "bootcheck/lint/verb.h"

#include "bootcheck/lint/file.h"
#include "bootcheck/report.h"
#include "common/log.h"

#define JSON_VERSION 1

static bool as_json;

static const struct cli_option options[] = {
	{ "json", NULL, "Print a JSON report in place of the summary", .flag = &as_json },
	{ 0 },
};

static const char *plural(size_t count)
{
	return count == 1 ? "" : "s";
}

static void print_notes(const struct lint_file *file)
{
	size_t unshown = file->errors + file->warnings - file->notes.count;

	vec_each(note, &file->notes)
		log_failure_at(note->is_error ? LEVEL_ERROR : LEVEL_WARNING, file->path, note->line,
			       error_copy(note->what));
	if (unshown)
		log_at(LEVEL_ERROR, file->path, 0, "%zu more are not shown", unshown);
}

static void print_summary(const struct lint_file *file)
{
	report_line("%s: %zu %s%s read, %zu error%s, %zu warning%s", file->path, file->entries,
		    file->kind->unit, plural(file->entries), file->errors, plural(file->errors),
		    file->warnings, plural(file->warnings));
}

static json_t *note_json(const struct lint_note *note)
{
	const struct error *what = note->what;

	return json_pack("{s:o, s:s, s:s, s:o, s:o, s:o, s:o}", "line",
			 note->line ? json_u64(note->line) : json_null(), "severity",
			 note->is_error ? "error" : "warning", "id", what->id, "message",
			 json_text(what->message), "wanted", json_text(what->wanted), "found",
			 json_text(what->found), "fix", json_text(what->fix));
}

static struct error *push_file(json_t *files, const struct lint_file *file)
{
	json_auto_t *notes = TRY_ALLOC(json_array());

	vec_each(note, &file->notes)
		TRY(json_push(notes, note_json(note)));
	return json_push(files, json_pack("{s:o, s:o, s:o, s:o, s:O}", "path",
					  json_text(file->path), "entries", json_u64(file->entries),
					  "errors", json_u64(file->errors), "warnings",
					  json_u64(file->warnings), "diagnostics", notes));
}

static struct error *run(const struct strvec *operands)
{
	const struct lint_kind *kind = lint_kind_find(operands->items[0]);
	json_auto_t *files = TRY_ALLOC(json_array());
	size_t errors = 0;

	if (!kind)
		return error_usage("'%s' is none of " LINT_KIND_NAMES, operands->items[0]);
	for (size_t i = 1; i < operands->count; i++) {
		AUTO(lint_file_free) struct lint_file file = { 0 };

		TRY(lint_file_check(&file, kind, operands->items[i]));
		errors += file.errors;
		print_notes(&file);
		if (as_json)
			TRY(push_file(files, &file));
		else
			print_summary(&file);
	}
	if (as_json)
		TRY(json_print(json_pack("{s:i, s:s, s:O}", "version", JSON_VERSION, "kind",
					 kind->name, "files", files)));
	return errors ? cli_failed() : NULL;
}

const struct cli_verb lint_verb = {
	.name = "lint",
	.operands = LINT_KIND_NAMES " FILE...",
	.summary = "Name the lines of configuration files that init would drop or refuse.",
	.example = "bootcheck lint rc init.qcom.rc init.qcom.usb.rc",
	.options = options,
	.min_operands = 2,
	.max_operands = CLI_ANY,
	.run = run,
};
