/* Reads the rc files over the whole search path, and judges them against the rest of the system. */
#include <limits.h>
#include <sys/stat.h>

#include "bootcheck/root/steps.h"
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/property/rules.h"
#include "secondstage/rc/apex.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/rc/verbs.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/selinux/selinux.h"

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

/*
 * The build labels an image by file_contexts. An APEX has its own, and a dump
 * holds links as text.
 */
static struct error *check_domain(struct root *root, const struct service_def *def)
{
	const char *program = def->args.items[0], *label;
	AUTO(buf_free) struct buf text = { 0 };
	char resolved[PATH_MAX];

	if (def->seclabel) {
		TRY(labels_check(&root->labels, def->seclabel));
		return root_enforces(root) ? labels_check_entry(&root->labels, SELINUX_INIT_CONTEXT,
								def->seclabel)
					   : NULL;
	}

	AUTO(error_release)
	struct error *absent = tree_resolve_file(&root->tree, program, resolved);
	AUTO(error_release)
	struct error *large = root->lossy ? tree_read(&root->tree, program, NAME_MAX, &text) : NULL;

	if (absent || str_after(resolved, RC_APEX_DIR "/") || (root->lossy && !large))
		return NULL;
	TRY(file_contexts_lookup(&root->file_contexts, resolved, NULL, S_IFREG, &label));
	return label ? labels_check_transition(&root->labels, SELINUX_INIT_CONTEXT, program, label)
		     : NULL;
}

/* A link may lead to a partition or an APEX that was not read. */
static struct error *check_program(const struct root *root, const char *program)
{
	struct error *error =
		root_is_unpacked(root, program) ? root_check_program(root, program) : NULL;
	enum tree_kind kind = TREE_ABSENT;

	if (!error || error->code != ENOENT)
		return error;
	error_free(error);
	error_free(view_kind(&root->view, program, &kind));
	if (kind == TREE_LINK && root->partial)
		return NULL;
	return error_fault("service-program-missing", "%s does not exist", program);
}

/* A service that cannot be started is not tried again; one whose exec fails counts as crashing. */
static void check_service(struct root *root, const struct reach *reach,
			  const struct service_def *def)
{
	struct error *error = check_program(root, def->args.items[0]) ?: check_domain(root, def);
	bool missing = error_is(error, "service-program-missing");
	bool crashes =
		error && !missing && !error_is(error, "selinux-no-domain") && !def->bad_credentials;
	bool fatal = (crashes && def->critical) ||
		     (def->reboot_on_failure && (error || def->bad_credentials));
	bool sure = !(missing && root->lossy) && !error_is(error, TREE_UNREADABLE);

	if (fatal && sure && is_started(reach, def))
		findings_stop(root->findings, NULL,
			      reboots(def, error ? error->message
						 : "its user, group or seclabel line is refused"));
	if (error)
		log_failure_at(LEVEL_WARNING, def->origin.file, def->origin.line,
			       error_context(error, "service %s", def->name));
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
			       labels_check(&root->labels, words->items[1]));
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
	char path[PATH_MAX];
	uint32_t mode = 0;

	error_free(view_locate(&root->view, file, path) ?: view_mode(&root->view, path, &mode));

	bool main = str_equal(file, RC_MAIN_SCRIPT) && !root->lossy;

	findings_add(root->findings, main ? SEVERITY_STOPS : SEVERITY_WARNING, NULL,
		     rc_vet_mode(file, mode));
}

static struct error *check_sections(struct root *root, const struct rc_script *script)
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
				       labels_check(&root->labels, socket->label));
		vec_each(command, &def->onrestart)
			check_command(root, def->origin.file, command->line, &command->words);
	}
	return NULL;
}

struct error *root_check_scripts(struct root *root)
{
	AUTO(rc_script_free)
	struct rc_script script = {
		.tree = &root->tree,
		.properties = { rc_live_property, NULL, policy_vendor_api_level(&root->tree) },
	};

	findings_collect(root->findings, "rc-line");
	findings_stop(root->findings, NULL,
		      rc_script_open(&script, rc_verb_find) ?: rc_script_import_boot(&script));
	TRY(root_import_apexes(root, &script));
	rc_script_check(&script);
	root->summary->actions = script.actions.count;
	root->summary->services = script.services.entries.count;
	return check_sections(root, &script);
}
