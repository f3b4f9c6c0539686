/* Reads the rc files over the whole search path, and judges them against the rest of the system. */
#include <limits.h>

#include "bootcheck/root/steps.h"
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/property/rules.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/verbs.h"
#include "secondstage/selinux/policy.h"

/* What every boot reaches, whatever the properties become. The maps are sets of names. */
struct reach {
	struct strvec events;
	struct map triggered, classes, services;
};

static void reach_free(struct reach *reach)
{
	vec_free(&reach->events);
	map_free(&reach->triggered);
	map_free(&reach->classes);
	map_free(&reach->services);
}

static struct error *reach_event(struct reach *reach, const char *event)
{
	if (map_get(&reach->triggered, event))
		return NULL;
	TRY(map_put(&reach->triggered, event, reach));
	return vec_push(&reach->events, event);
}

static struct error *reach_through(struct reach *reach, const struct rc_action *action)
{
	vec_each(command, &action->commands) {
		const char *verb = command->verb->name;
		const char *name = command->words.items[command->words.count - 1];

		if (str_equal(verb, "trigger"))
			TRY(reach_event(reach, name));
		else if (str_equal(verb, "class_start"))
			TRY(map_put(&reach->classes, name, reach));
		else if (str_equal(verb, "start") || str_equal(verb, "exec_start"))
			TRY(map_put(&reach->services, name, reach));
	}
	return NULL;
}

static struct error *reach_find(struct reach *reach, const struct rc_script *script)
{
	bool charger = str_equal(rc_script_property(script, "ro.bootmode"), "charger");

	TRY(reach_event(reach, "early-init"));
	TRY(reach_event(reach, "init"));
	TRY(reach_event(reach, charger ? "charger" : "late-init"));
	for (size_t i = 0; i < reach->events.count; i++) {
		const struct rc_actions *actions =
			map_get(&script->by_event, reach->events.items[i]);

		if (!actions)
			continue;
		vec_each(action, actions)
			if (!(*action)->conditions.count)
				TRY(reach_through(reach, *action));
	}
	return NULL;
}

static bool is_started(const struct reach *reach, const struct service_def *def)
{
	vec_each(class, &def->classes)
		if (!def->disabled && map_get(&reach->classes, *class))
			return true;
	return map_get(&reach->services, def->name);
}

static struct error *reboots(const struct service_def *def, const char *problem)
{
	struct error *error =
		error_fault("service-forces-reboot",
			    "%s:%u: service %s cannot run, and '%s' makes that a reboot",
			    def->origin.file, def->origin.line, def->name,
			    def->reboot_on_failure ? "reboot_on_failure" : "critical");

	error_found(error, "%s", problem);
	return error;
}

/* A service that cannot be started is not tried again; one whose exec fails counts as crashing. */
static void check_service(const struct root *root, const struct reach *reach,
			  const struct service_def *def)
{
	const char *program = def->args.items[0];
	struct error *error =
		root_is_unpacked(root, program) ? root_check_program(root, program) : NULL;

	if (!error)
		error = labels_check(root->labels, def->seclabel);

	bool crashes = error && error->code != ENOENT && !def->bad_credentials;
	bool fatal = (crashes && def->critical) ||
		     (def->reboot_on_failure && (error || def->bad_credentials));

	if (fatal && is_started(reach, def))
		findings_stop(root->findings, NULL,
			      reboots(def, error ? error->message
						 : "its user, group or seclabel line is refused"));
	/* rc_script_check has named the programs that are missing. */
	if (error && error->code != ENOENT)
		log_failure_at(LEVEL_WARNING, def->origin.file, def->origin.line,
			       error_context(error, "service %s", def->name));
	else
		error_free(error);
}

static void check_setprop(const char *file, unsigned line, const struct strvec *words)
{
	if (words->count != 3 || !str_equal(words->items[0], "setprop") ||
	    strchr(words->items[1], '$') || strchr(words->items[2], '$'))
		return;

	struct error *error =
		property_check_type(property_type_of(words->items[1]), words->items[2]);

	if (error)
		log_failure_at(LEVEL_WARNING, file, line,
			       error_context(error, "setprop %s", words->items[1]));
}

static void check_exec(const struct root *root, const char *file, unsigned line,
		       const struct strvec *words)
{
	bool is_exec =
		str_equal(words->items[0], "exec") || str_equal(words->items[0], "exec_background");

	if (is_exec && strvec_has(words, "--") && words->items[1][0] != '-' &&
	    !strchr(words->items[1], '$'))
		log_failure_at(LEVEL_WARNING, file, line,
			       labels_check(root->labels, words->items[1]));
}

static void check_command(const struct root *root, const char *file, unsigned line,
			  const struct strvec *words)
{
	check_setprop(file, line, words);
	check_exec(root, file, line, words);
}

/* The file is still read, since an image's modes need not be those of its directory. */
static void vet_file(const struct root *root, const char *file)
{
	char real[PATH_MAX];
	AUTO(error_release)
	struct error *error = str_format(real, sizeof(real), "%s%s", root->summary->dir, file)
				      ?: rc_vet_file(real);

	if (error_is(error, "rc-insecure-file"))
		findings_add(root->findings,
			     str_equal(file, RC_MAIN_SCRIPT) ? SEVERITY_STOPS : SEVERITY_WARNING,
			     NULL, TAKE(error));
}

static struct error *check_sections(const struct root *root, const struct rc_script *script)
{
	AUTO(reach_free) struct reach reach = { 0 };

	TRY(reach_find(&reach, script));
	vec_each(action, &script->actions) {
		vet_file(root, (*action)->file);
		vec_each(command, &(*action)->commands)
			check_command(root, (*action)->file, command->line, &command->words);
	}
	vec_each(entry, &script->services.entries) {
		const struct service_def *def = (*entry)->def;

		vet_file(root, def->origin.file);
		check_service(root, &reach, def);
		vec_each(socket, &def->sockets)
			log_failure_at(LEVEL_WARNING, def->origin.file, def->origin.line,
				       labels_check(root->labels, socket->label));
		vec_each(command, &def->onrestart)
			check_command(root, def->origin.file, command->line, &command->words);
	}
	return NULL;
}

struct error *root_check_scripts(const struct root *root)
{
	AUTO(rc_script_free)
	struct rc_script script = {
		.tree = &root->tree,
		.properties = { rc_live_property, NULL, policy_vendor_api_level(&root->tree) },
	};

	findings_collect(root->findings, "rc-line");
	findings_stop(root->findings, NULL,
		      rc_script_open(&script, rc_verb_find) ?: rc_script_import_boot(&script));
	rc_script_check(&script);
	root->summary->actions = script.actions.count;
	root->summary->services = script.services.entries.count;
	return check_sections(root, &script);
}
