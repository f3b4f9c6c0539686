/* fsmount fstab: shows how an fstab is read. */
#include <stdio.h>

#include "common/cli/json.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/fstab/fstab.h"

#define WIDEST_COLUMN 64

static bool as_json;

static const struct cli_option options[] = {
	{ "json", NULL, "print an array of {source, target, type, options, flags}",
	  .flag = &as_json },
	{ 0 },
};

static struct error *put_list(json_t *object, const char *key, const char *column)
{
	AUTO_FREE char *copy = TRY_ALLOC(strdup(column));
	AUTO(vec_free) struct strvec words = { 0 };
	char *rest = copy;

	for (const char *word; (word = str_token(&rest, ","));)
		TRY(vec_push(&words, word));
	return json_put(object, key, json_texts(&words));
}

static struct error *print_json(const struct fstab *fstab)
{
	json_auto_t *entries = TRY_ALLOC(json_array());

	vec_each(entry, fstab) {
		json_t *object =
			json_pack("{s:o, s:o, s:o}", "source", json_text(entry->source), "target",
				  json_text(entry->target), "type", json_text(entry->type));

		TRY(json_push(entries, object));
		TRY(put_list(object, "options", entry->options_text));
		TRY(put_list(object, "flags", entry->flags_text));
	}
	return json_print(TAKE(entries));
}

static void print_columns(const struct fstab *fstab)
{
	size_t source = 0, target = 0, type = 0;

	vec_each(entry, fstab) {
		source = MAX(source, strnlen(entry->source, WIDEST_COLUMN));
		target = MAX(target, strnlen(entry->target, WIDEST_COLUMN));
		type = MAX(type, strnlen(entry->type, WIDEST_COLUMN));
	}
	vec_each(entry, fstab)
		printf("%-*s  %-*s  %-*s  %s  %s\n", (int)source, entry->source, (int)target,
		       entry->target, (int)type, entry->type, entry->options_text,
		       entry->flags_text);
}

static struct error *run(const struct strvec *operands)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };

	TRY(fstab_read(&fstab, &tree_system, operands->items[0]));
	vec_each(entry, &fstab)
		log_failure_at(LEVEL_WARNING, entry->file, entry->line,
			       fstab_check_encryption(entry));
	if (as_json)
		return print_json(&fstab);
	print_columns(&fstab);
	return NULL;
}

const struct cli_verb fstab_verb = {
	.name = "fstab",
	.operands = "FILE",
	.summary = "Show the entries of an Android fstab, and warn of what init would ignore",
	.example = "fsmount fstab fstab.qcom --json",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};
