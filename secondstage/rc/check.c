/* Finds, without running anything, the commands and services of a script that would fail. */
#include "common/str.h"
#include "secondstage/rc/call.h"

static const char *any_value(UNUSED void *context, UNUSED const char *name)
{
	return "0";
}

/* `literal` tells whether the words mean the same whatever the properties are. */
static struct error *check_expansions(const struct rc_script *script, const struct strvec *words,
				      bool *literal)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct property_source source = { any_value, NULL, script->properties.vendor_api_level };
	char *expanded;

	*literal = true;
	vec_each(word, words) {
		if (!strchr(*word, '$'))
			continue;
		*literal = false;
		TRY(property_expand_from(&source, &arena, *word, &expanded));
	}
	return NULL;
}

static void check_command(struct rc_script *script, const char *file,
			  const struct rc_command *command)
{
	const struct rc_verb *verb = command->verb;
	struct rc_call call = { .script = script, .words = command->words };
	bool literal;
	struct error *error = check_expansions(script, &command->words, &literal);

	if (!error && literal && verb->check)
		error = verb->check(&call);
	if (error)
		rc_script_report(script, file, command->line,
				 error_context(error, "%s", verb->name));
	arena_free(&call.arena);

	const char *last = command->words.items[command->words.count - 1];

	if (script->tree && literal && (verb->flags & RC_NAMES_SERVICE) &&
	    !map_get(&script->services.by_name, last))
		log_failure_at(LEVEL_WARNING, file, command->line,
			       error_fault("rc-service-undefined", "%s: no service is named %s",
					   verb->name, last));
}

static void check_service(struct rc_script *script, const struct service_def *def)
{
	const char *file = def->origin.file;
	bool literal;

	rc_script_report(script, file, def->origin.line,
			 check_expansions(script, &def->args, &literal));
	vec_each(line, &def->onrestart) {
		struct rc_command command = { .line = line->line, .words = line->words };

		if (!rc_script_report(script, file, line->line,
				      rc_verb_find(&line->words, &command.verb)))
			check_command(script, file, &command);
	}
}

void rc_script_check(struct rc_script *script)
{
	vec_each(action, &script->actions)
		vec_each(command, &(*action)->commands)
			check_command(script, (*action)->file, command);
	vec_each(entry, &script->services.entries)
		check_service(script, (*entry)->def);
}
