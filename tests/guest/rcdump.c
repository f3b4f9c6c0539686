/*
 * rcdump [--check] FILE [NAME=VALUE...]: parses one rc file, follows no import and runs nothing.
 * It prints each action, command and service with its line; faults go to standard error.
 */
#include <stdio.h>

#include "common/str.h"
#include "secondstage/rc/script.h"

static const char *look_up(void *context, const char *name)
{
	for (char **setting = context; *setting; setting++) {
		const char *rest = str_after(*setting, name);

		if (rest && *rest == '=')
			return rest + 1;
	}
	return NULL;
}

static void print_words(const char *kind, unsigned line, const struct strvec *words)
{
	printf("%s %u", kind, line);
	vec_each(word, words)
		printf(" [%s]", *word);
	putchar('\n');
}

static void print_script(const struct rc_script *script)
{
	vec_each(action, &script->actions) {
		printf("action %u %s", (*action)->line, (*action)->event ? (*action)->event : "-");
		vec_each(condition, &(*action)->conditions)
			printf(" %s=%s", condition->name, condition->value);
		putchar('\n');
		vec_each(command, &(*action)->commands)
			print_words("command", command->line, &command->words);
	}
	vec_each(entry, &script->services.entries)
		print_words("service", (*entry)->def->origin.line, &(*entry)->def->args);
}

int main(int argc, char **argv)
{
	bool check = argc > 1 && str_equal(argv[1], "--check");
	char **arguments = argv + (check ? 2 : 1);
	AUTO(rc_script_free) struct rc_script script = { 0 };
	struct text text;

	if (!arguments[0])
		return 2;
	if (arguments[1])
		script.properties = (struct property_source){ look_up, arguments + 1, 0 };
	if (log_failure(LEVEL_ERROR, rc_script_open(&script, rc_verb_find)) ||
	    log_failure(LEVEL_ERROR,
			text_from_tree(&text, &script.arena, &tree_system, *arguments)))
		return 2;
	rc_script_parse(&script, &text);
	if (check)
		rc_script_check(&script);
	print_script(&script);
	return script.faults > 0;
}
