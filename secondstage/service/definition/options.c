/* The table of service options, and those that say when a service starts and stops. */
#include "secondstage/service/definition/options.h"

#include <linux/input-event-codes.h>

#include "common/android/release.h"
#include "common/str.h"
#include "secondstage/property/rules.h"

#define MANY UINT16_MAX
#define NICE_HIGHEST (-20)
#define NICE_LOWEST 19
#define OOM_SCORE_LIMIT 1000

/* The line's words are in the definition's arena by now. */
static struct strvec args_of(const struct option_line *line)
{
	return (struct strvec){ .items = (const char **)line->args, .count = line->count };
}

static struct error *option_class(const struct option_line *line)
{
	line->def->classes = args_of(line);
	return NULL;
}

static struct error *option_task_profiles(const struct option_line *line)
{
	if (!release_has(TRAIT_TASK_PROFILES_ADD_UP))
		line->def->task_profiles.count = 0;
	for (size_t i = 0; i < line->count; i++)
		TRY(vec_push(&line->def->task_profiles, line->args[i]));
	return NULL;
}

static struct error *option_critical(const struct option_line *line)
{
	struct service_def *def = line->def;

	for (size_t i = 0; i < line->count; i++) {
		const char *target = str_after(line->args[i], "target=");
		const char *window = str_after(line->args[i], "window=");
		char *minutes = NULL;

		if (target)
			def->critical_target = target;
		else if (window)
			TRY(option_expand(line, window, &minutes));
		else
			return error_new("'%s' is neither window=MINUTES nor target=NAME",
					 line->args[i]);
		if (str_equal(minutes, "off"))
			return NULL;
		if (minutes)
			TRY(option_number(minutes, 0, INT32_MAX, &def->critical_minutes));
	}
	def->critical = true;
	return NULL;
}

static struct error *option_interface(const struct option_line *line)
{
	struct service_def *def = line->def;

	return vec_push(&def->interfaces, TRY_ALLOC(arena_printf(&def->arena, "%s/%s",
								 line->args[0], line->args[1])));
}

static struct error *add_key(struct service_keys *keys, const char *text)
{
	int64_t code;

	TRY(option_number(text, 0, KEY_MAX, &code));
	vec_each(key, keys)
		if (*key == code)
			return error_new("key %s is given twice", text);
	return vec_push(keys, (uint16_t)code);
}

static struct error *option_keycodes(const struct option_line *line)
{
	char *list = NULL;

	if (line->count > 1 || line->args[0][0] != '$') {
		for (size_t i = 0; i < line->count; i++)
			TRY(add_key(&line->def->keys, line->args[i]));
		return NULL;
	}
	TRY(option_expand(line, line->args[0], &list));
	while (list && !str_equal(list, "none"))
		TRY(add_key(&line->def->keys, strsep(&list, ",")));
	return NULL;
}

static struct error *option_onrestart(const struct option_line *line)
{
	const struct service_rules *rules = line->rules;
	struct strvec words = args_of(line);

	if (rules->check_command)
		TRY(rules->check_command(rules->context, &words));
	return vec_push(&line->def->onrestart, (struct service_command){ line->number, words });
}

static struct error *option_reboot_on_failure(const struct option_line *line)
{
	const char *command = line->args[0];

	if (line->def->reboot_on_failure)
		return error_new("it is given twice");
	if (!str_after(command, "reboot") && !str_after(command, "shutdown"))
		return error_new("'%s' starts with neither 'reboot' nor 'shutdown'", command);
	line->def->reboot_on_failure = command;
	return NULL;
}

static struct error *option_shutdown(const struct option_line *line)
{
	if (!str_equal(line->args[0], "critical"))
		return error_new("'%s' is not 'critical'", line->args[0]);
	line->def->shutdown_critical = true;
	return NULL;
}

#define FIELD(member) offsetof(struct service_def, member)
#define FLAG(member) 0, 0, .kind = KIND_FLAG, .field = FIELD(member)
#define TEXT(member) 1, 1, .kind = KIND_TEXT, .field = FIELD(member)
#define NUMBER(member, from, to)                                                                   \
	1, 1, .kind = KIND_NUMBER, .field = FIELD(member), .least = (from), .most = (to)

/* Sorted by name. */
static const struct option {
	const char *name;
	uint16_t least_args;
	uint16_t most_args;
	bool identity; /* without it the service would run as root, or in the wrong domain */
	enum {
		KIND_CUSTOM,
		KIND_FLAG,
		KIND_TEXT,
		KIND_NUMBER
	} kind;
	struct error *(*parse)(const struct option_line *line);
	size_t field;
	int64_t least;
	int64_t most;
} options[] = {
	{ "capabilities", 0, MANY, .parse = option_capabilities },
	{ "class", 1, MANY, .parse = option_class },
	{ "console", 0, 1, .parse = option_console },
	{ "critical", 0, 2, .parse = option_critical },
	{ "disabled", FLAG(disabled) },
	{ "enter_namespace", 2, 2, .parse = option_enter_namespace },
	{ "file", 2, 2, .parse = option_file },
	{ "gentle_kill", FLAG(gentle_kill) },
	{ "group", 1, 1 + SERVICE_MAX_EXTRA_GROUPS, .parse = option_group, .identity = true },
	{ "interface", 2, 2, .parse = option_interface },
	{ "ioprio", 2, 2, .parse = option_ioprio },
	{ "keycodes", 1, MANY, .parse = option_keycodes },
	{ "memcg.limit_in_bytes", NUMBER(memory.limit, 0, INT64_MAX) },
	{ "memcg.limit_percent", NUMBER(memory.limit_percent, 0, INT32_MAX) },
	{ "memcg.limit_property", TEXT(memory.limit_property) },
	{ "memcg.soft_limit_in_bytes", NUMBER(memory.soft_limit, 0, INT64_MAX) },
	{ "memcg.swappiness", NUMBER(memory.swappiness, 0, INT32_MAX) },
	{ "namespace", 1, 2, .parse = option_namespace },
	{ "oneshot", FLAG(oneshot) },
	{ "onrestart", 1, MANY, .parse = option_onrestart },
	{ "oom_score_adjust", NUMBER(oom_score, -OOM_SCORE_LIMIT, OOM_SCORE_LIMIT) },
	{ "override", FLAG(override) },
	{ "priority", NUMBER(priority, NICE_HIGHEST, NICE_LOWEST) },
	{ "reboot_on_failure", 1, 1, .parse = option_reboot_on_failure },
	{ "restart_period", NUMBER(restart_seconds, 0, INT32_MAX) },
	{ "rlimit", 3, 3, .parse = option_rlimit },
	{ "seclabel", TEXT(seclabel), .identity = true },
	{ "setenv", 2, 2, .parse = option_setenv },
	{ "shared_kallsyms", FLAG(shared_kallsyms) },
	{ "shutdown", 1, 1, .parse = option_shutdown },
	{ "sigstop", FLAG(sigstop) },
	{ "socket", 3, 6, .parse = option_socket },
	{ "stdio_to_kmsg", 0, 0, .parse = option_stdio_to_kmsg },
	{ "task_profiles", 1, MANY, .parse = option_task_profiles },
	{ "timeout_period", NUMBER(timeout_seconds, 1, INT32_MAX) },
	{ "updatable", FLAG(updatable) },
	{ "user", 1, 1, .parse = option_user, .identity = true },
	{ "writepid", 1, MANY, .parse = option_writepid },
};

static int compare_name(const void *name, const void *option)
{
	return strcmp(name, ((const struct option *)option)->name);
}

static struct error *check_count(const struct option *option, size_t count)
{
	if (count >= option->least_args && count <= option->most_args)
		return NULL;

	bool few = count < option->least_args;
	struct error *error = error_new("too %s arguments", few ? "few" : "many");

	error_wanted(error, "at %s %d", few ? "least" : "most",
		     few ? option->least_args : option->most_args);
	error_found(error, "%zu", count);
	return error;
}

static struct error *apply(const struct option *option, struct option_line line)
{
	void *field = (char *)line.def + option->field;
	struct strvec kept = { 0 };

	TRY(check_count(option, line.count));
	TRY(strvec_copy(&line.def->arena, line.args, line.count, &kept));
	line.args = kept.items;
	if (option->kind == KIND_CUSTOM)
		return option->parse(&line);
	if (option->kind == KIND_FLAG) {
		*(bool *)field = true;
		return NULL;
	}
	vec_each(value, &kept) {
		if (option->kind == KIND_TEXT)
			*(const char **)field = *value;
		else
			TRY(option_number(*value, option->least, option->most, field));
	}
	return NULL;
}

struct error *service_def_option(struct service_def *def, const struct service_rules *rules,
				 unsigned line, const struct strvec *words)
{
	const struct option *option = bsearch(words->items[0], options, ARRAY_SIZE(options),
					      sizeof(*option), compare_name);

	if (!option)
		return error_fault("service-unknown-option", "unknown service option '%s'",
				   words->items[0]);

	struct error *error =
		apply(option,
		      (struct option_line){ def, rules, line, words->items + 1, words->count - 1 });

	if (!error)
		return NULL;
	if (option->identity && !error_is(error, OPTION_EXTRA_GROUP_UNKNOWN))
		def->bad_credentials = true;
	return error_name(error_context(error, "%s", option->name), "service-bad-option");
}
