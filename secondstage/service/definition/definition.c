/* Makes and frees service definitions. */
#include "common/str.h"
#include "secondstage/property/property.h"
#include "secondstage/property/rules.h"
#include "secondstage/selinux/policy.h"
#include "secondstage/service/definition/options.h"

#define DEFAULT_CRITICAL_MINUTES 4

/* Programs that Android moved, which old vendor files still name by their old paths. */
static const struct moved_program {
	int last_version;
	const char *from;
	const char *to;
} moved_programs[] = {
	{ API_LEVEL_P, "/sbin/watchdogd", "/system/bin/watchdogd" },
	{ API_LEVEL_Q, "/charger", "/system/bin/charger" },
};

void service_def_free(struct service_def *def)
{
	if (!def)
		return;
	vec_free(&def->onrestart);
	vec_free(&def->interfaces);
	vec_free(&def->keys);
	vec_free(&def->extra_groups);
	vec_free(&def->rlimits);
	vec_free(&def->environment);
	vec_free(&def->sockets);
	vec_free(&def->files);
	vec_free(&def->pid_files);
	vec_free(&def->task_profiles);
	arena_free(&def->arena);
	if (!def->arena.source)
		free(def);
}

static void def_release(struct service_def **def)
{
	service_def_free(*def);
}

static struct service_def *def_with_defaults(void *(*memory)(size_t size))
{
	struct service_def *def = (memory ?: malloc)(sizeof(*def));

	if (def)
		*def = (struct service_def){
			.arena.source = memory,
			.oom_score = SERVICE_DEFAULT_OOM_SCORE,
			.memory = { SERVICE_UNSET, SERVICE_UNSET, SERVICE_UNSET, SERVICE_UNSET,
				    NULL },
			.critical_minutes = DEFAULT_CRITICAL_MINUTES,
			.restart_seconds = SERVICE_DEFAULT_RESTART_SECONDS,
		};
	return def;
}

/* The name becomes part of a property's name, and the value of ctl.start. */
static struct error *check_name(const char *name)
{
	char property[sizeof("init.svc.") + PROPERTY_VALUE_MAX];
	struct error *error = str_format(property, sizeof(property), "init.svc.%s", name);

	if (!error)
		error = property_check_name(property);
	if (!error)
		return NULL;
	error_free(error);
	error = error_fault("service-bad-name", "invalid service name '%s'", name);
	error_wanted(error, "at most %d letters, digits and _-.@:", PROPERTY_VALUE_MAX);
	return error;
}

static const char *current_path(const char *program, int vendor_version)
{
	for (size_t i = 0; vendor_version && i < ARRAY_SIZE(moved_programs); i++)
		if (vendor_version <= moved_programs[i].last_version &&
		    str_equal(program, moved_programs[i].from))
			return moved_programs[i].to;
	return program;
}

struct error *service_def_new(const struct service_rules *rules,
			      const struct service_origin *origin, const struct strvec *words,
			      struct service_def **result)
{
	if (words->count < 3)
		return error_fault("service-no-program", "a service needs a name and a program");
	TRY(check_name(words->items[1]));

	AUTO(def_release) struct service_def *def = TRY_ALLOC(def_with_defaults(rules->memory));

	def->origin = *origin;
	def->origin.file = TRY_ALLOC(arena_strdup(&def->arena, origin->file));
	def->name = TRY_ALLOC(arena_strdup(&def->arena, words->items[1]));
	TRY(strvec_copy(&def->arena, words->items + 2, words->count - 2, &def->args));
	def->args.items[0] = current_path(def->args.items[0], rules->vendor_version);
	TRY(strvec_copy(&def->arena, (const char *[]){ "default" }, 1, &def->classes));
	*result = TAKE(def);
	return NULL;
}

/* `words` are what stands between `exec` and `--`. */
static struct error *take_credentials(struct service_def *def, const struct service_rules *rules,
				      const char *const *words, size_t count)
{
	if (count > 0 && !str_equal(words[0], "-"))
		def->seclabel = TRY_ALLOC(arena_strdup(&def->arena, words[0]));
	if (count > 1)
		TRY(option_user(&(struct option_line){ def, rules, 0, words + 1, 1 }));
	if (count > 3 + SERVICE_MAX_EXTRA_GROUPS)
		return error_new("more than %d supplementary groups", SERVICE_MAX_EXTRA_GROUPS);
	if (count > 2)
		TRY(option_group(&(struct option_line){ def, rules, 0, words + 2, count - 2 }));
	return NULL;
}

struct error *service_def_from_exec(const struct service_rules *rules, const struct strvec *words,
				    struct service_def **result)
{
	size_t dashes = 1;

	while (dashes < words->count && !str_equal(words->items[dashes], "--"))
		dashes++;

	size_t program = dashes < words->count ? dashes + 1 : 1;

	if (program >= words->count)
		return error_fault("service-no-program", "no program to run");

	AUTO(def_release) struct service_def *def = TRY_ALLOC(def_with_defaults(NULL));

	def->oneshot = true;
	def->name = TRY_ALLOC(arena_printf(&def->arena, "exec %s", words->items[program]));
	TRY(strvec_copy(&def->arena, words->items + program, words->count - program, &def->args));
	if (program > 1)
		TRY(take_credentials(def, rules, words->items + 1, dashes - 1));
	*result = TAKE(def);
	return NULL;
}
