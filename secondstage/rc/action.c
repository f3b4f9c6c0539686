/* Parses the lines of `on` sections. */
#include "secondstage/rc/action.h"

#include <ctype.h>

#include "common/str.h"
#include "secondstage/selinux/policy.h"

#define bad_trigger(...) error_fault("rc-bad-trigger", __VA_ARGS__)

/* A vendor script may wait on these whatever the policy says. */
static const char *const vendor_prefixes[] = {
	"vendor.", "ro.vendor.", "persist.vendor.", "init.svc.vendor.", "ro.boot.",
	"odm.",    "ro.odm.",    "persist.odm.",    "init.svc.odm.",
};

static bool vendor_may_wait_on(const struct rc_script *script, const char *name)
{
	if (!script->vendor_may_read ||
	    !str_equal(rc_script_property(script, "ro.actionable_compatible_property.enabled"),
		       "true"))
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(vendor_prefixes); i++)
		if (str_after(name, vendor_prefixes[i]))
			return true;
	return script->vendor_may_read(name);
}

static struct error *add_condition(struct rc_script *script, struct rc_action *action,
				   const char *text)
{
	const char *equals = strchr(text, '=');

	if (!equals || equals == text)
		return bad_trigger("\"property:%s\" is not of the form property:NAME=VALUE", text);
	if (action->conditions.count == RC_MAX_CONDITIONS)
		return bad_trigger("more than %d property triggers", RC_MAX_CONDITIONS);

	const char *name = TRY_ALLOC(arena_copy(&script->arena, text, (size_t)(equals - text)));

	vec_each(condition, &action->conditions)
		if (str_equal(condition->name, name))
			return bad_trigger("two triggers for the property %s", name);
	if (action->vendor && !vendor_may_wait_on(script, name))
		return error_fault("rc-trigger-not-exported",
				   "the SELinux policy does not let vendor scripts read %s", name);
	return vec_push(&action->conditions, (struct rc_condition){ name, equals + 1 });
}

static struct error *set_event(const struct rc_script *script, struct rc_action *action,
			       const char *event)
{
	bool strict = script->properties.vendor_api_level >= API_LEVEL_R;

	if (!*event)
		return bad_trigger("a trigger is empty");
	if (action->event)
		return bad_trigger("an action takes one event, but has %s and %s", action->event,
				   event);
	for (const char *at = event; strict && *at; at++)
		if (!isalnum((unsigned char)*at) && *at != '_' && *at != '-')
			return bad_trigger(
				"the event \"%s\" may hold only letters, digits, _ and -", event);
	action->event = event;
	return NULL;
}

static struct error *parse_triggers(struct rc_script *script, struct rc_action *action,
				    const struct strvec *words)
{
	if (words->count < 2)
		return bad_trigger("an action needs a trigger");
	for (size_t i = 1; i < words->count; i += 2) {
		const char *condition = str_after(words->items[i], "property:");

		TRY(condition ? add_condition(script, action, condition)
			      : set_event(script, action, words->items[i]));
		if (i + 1 < words->count && !str_equal(words->items[i + 1], "&&"))
			return bad_trigger("triggers are joined by &&, not by \"%s\"",
					   words->items[i + 1]);
	}
	return NULL;
}

static struct error *index_under(struct rc_script *script, struct map *index, const char *key,
				 const struct rc_action *action)
{
	struct rc_actions *actions = map_get(index, key);

	if (!actions) {
		actions = TRY_ALLOC(arena_alloc(&script->arena, sizeof(*actions)));
		TRY(map_put(index, key, actions));
	}
	return vec_push(actions, action);
}

static struct error *index_action(struct rc_script *script, const struct rc_action *action)
{
	if (action->event)
		return index_under(script, &script->by_event, action->event, action);
	vec_each(condition, &action->conditions)
		TRY(index_under(script, &script->by_property, condition->name, action));
	return index_under(script, &script->by_property, RC_ALL_PROPERTIES, action);
}

struct error *rc_action_begin(struct rc_script *script, const struct service_origin *origin,
			      const struct strvec *words, struct rc_action **action)
{
	struct rc_action *made = TRY_ALLOC(arena_alloc(&script->arena, sizeof(*made)));

	made->file = origin->file;
	made->line = origin->line;
	made->vendor = origin->vendor;

	struct error *error = parse_triggers(script, made, words);

	if (!error)
		error = vec_push(&script->actions, made);
	if (error) {
		vec_free(&made->conditions);
		return error;
	}
	*action = made;
	return index_action(script, made);
}

struct error *rc_action_add_command(struct rc_script *script, struct rc_action *action,
				    unsigned line, const struct strvec *words)
{
	struct rc_command command = { .line = line, .words.count = words->count };

	TRY(script->find_verb(words, &command.verb));
	command.words.items = TRY_ALLOC(
		arena_copy(&script->arena, words->items, words->count * sizeof(*words->items)));
	return vec_push(&action->commands, command);
}

static void drop_from_index(struct map *index, const char *dir)
{
	map_each(entry, index) {
		struct rc_actions *actions = entry->value;

		for (size_t i = actions->count; i-- > 0;)
			if (str_after(actions->items[i]->file, dir))
				vec_remove(actions, i);
	}
}

void rc_actions_retire(struct rc_script *script, const char *dir)
{
	drop_from_index(&script->by_event, dir);
	drop_from_index(&script->by_property, dir);
}
