/* The life of a script, and what its parser and the service catalog ask about the device. */
#include "secondstage/rc/script.h"

#include "common/str.h"
#include "secondstage/selinux/policy.h"

/* The last vendor level at which a service may leave out `user`. */
#define LAST_LEVEL_WITH_DEFAULT_USER 202404

const char *rc_script_property(const struct rc_script *script, const char *name)
{
	const struct property_source *source = &script->properties;
	const char *value = source->lookup ? source->lookup(source->context, name) : NULL;

	return value && *value ? value : NULL;
}

static const char *look_up(void *script, const char *name)
{
	return rc_script_property(script, name);
}

struct error *rc_script_expand(const struct rc_script *script, struct arena *arena,
			       const char *text, char **expanded)
{
	struct property_source source = { look_up, (void *)script,
					  script->properties.vendor_api_level };

	return property_expand_from(&source, arena, text, expanded);
}

static struct error *expand_option(void *script, const char *text, struct buf *out)
{
	AUTO(arena_free) struct arena arena = { 0 };
	char *expanded;

	TRY(rc_script_expand(script, &arena, text, &expanded));
	buf_puts(out, expanded);
	return buf_check(out);
}

static struct error *check_onrestart(void *script, const struct strvec *words)
{
	const struct rc_verb *verb;

	return ((const struct rc_script *)script)->find_verb(words, &verb);
}

static int64_t number_property(const struct rc_script *script, const char *name)
{
	const char *text = rc_script_property(script, name);
	int64_t value;

	return text && str_to_i64(text, 10, &value) ? value : 0;
}

struct error *rc_script_open(struct rc_script *script, rc_verb_finder *find_verb)
{
	int64_t launch_level = number_property(script, "ro.product.first_api_level");
	int64_t vendor_level = number_property(script, "ro.vendor.api_level");

	script->find_verb = find_verb;
	if (!script->properties.vendor_api_level)
		script->properties.vendor_api_level = API_LEVEL_FUTURE;
	script->services.rules = (struct service_rules){
		.ids = &script->ids,
		.expand = script->properties.lookup ? expand_option : NULL,
		.check_command = check_onrestart,
		.context = script,
		.vendor_version = script->properties.vendor_api_level,
		.user_required = vendor_level > LAST_LEVEL_WITH_DEFAULT_USER &&
				 vendor_level != API_LEVEL_UNSTATED,
	};
	script->ids.legacy_oem = launch_level > 0 && launch_level < API_LEVEL_Q;
	return script->tree ? ids_load(&script->ids, script->tree) : NULL;
}

static void free_index(struct map *index)
{
	map_each(entry, index)
		vec_free(entry->value);
	map_free(index);
}

static void free_actions(struct rc_script *script)
{
	vec_each(item, &script->actions) {
		struct rc_action *action = (struct rc_action *)*item;

		vec_free(&action->conditions);
		vec_free(&action->commands);
	}
	vec_free(&script->actions);
	free_index(&script->by_event);
	free_index(&script->by_property);
}

void rc_script_free(struct rc_script *script)
{
	free_actions(script);
	service_catalog_free(&script->services);
	ids_free(&script->ids);
	vec_free(&script->importing);
	vec_free(&script->late_dirs);
	map_free(&script->vendor_apexes);
	arena_free(&script->arena);
}

bool rc_script_report(struct rc_script *script, const char *file, unsigned line,
		      struct error *error)
{
	if (error)
		script->faults++;
	return log_failure_at(LEVEL_ERROR, file, line, error);
}
