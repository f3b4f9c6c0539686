/* Reads cgroups.json and task_profiles.json into plain structs. */
#include "secondstage/cgroup/cgroup_config.h"

#include <jansson.h>

#include "common/android/release.h"
#include "common/str.h"
#include "common/text.h"
#include "secondstage/cgroup/lenient_json.h"

#define MAX_FILE_SIZE MIB

/* Each action's parameters. Where there are two keys, the second stands in for the first. */
static const struct action_form {
	const char *name;
	enum task_action_kind kind;
	const char *target_keys[2];
	const char *value_keys[2];
} action_forms[] = {
	{ "JoinCgroup", TASK_JOIN_CGROUP, { "Controller" }, { "Path" } },
	{ "SetAttribute", TASK_SET_ATTRIBUTE, { "Name" }, { "Value" } },
	{ "WriteFile", TASK_WRITE_FILE, { "ProcFilePath", "FilePath" }, { "Value" } },
	{ "SetTimerSlack", TASK_SET_SLACK, { NULL }, { "Slack" } },
	{ "SetSchedulerPolicy", TASK_SET_SCHEDULER, { "Policy" }, { "Priority", "Nice" } },
	/* Stock files have it, though no release of libprocessgroup carries it out. */
	{ "SetClamps", TASK_NOTHING, { NULL }, { NULL } },
};

struct reader {
	struct cgroup_config *config;
	const char *name;
	const char *v2_root;
	bool out_of_memory;
};

typedef struct error *item_reader(struct reader *reader, const json_t *item);

#define reader_warning(reader, ...) log_at(LEVEL_WARNING, (reader)->name, 0, __VA_ARGS__)

/* Each kind is a set of jansson's types. */
struct kind {
	unsigned types;
	const char *name;
};

#define BOOLEANS (1U << JSON_TRUE | 1U << JSON_FALSE)

static const struct kind a_list = { 1U << JSON_ARRAY, "a list" };
static const struct kind a_number = { 1U << JSON_INTEGER, "a whole number" };
static const struct kind a_boolean = { BOOLEANS, "true or false" };
/* Android reads numbers and booleans as text too, and files use both forms. */
static const struct kind a_text = { 1U << JSON_STRING | 1U << JSON_INTEGER | BOOLEANS,
				    "text or a whole number" };

/* NULL if it is absent or null, and after a warning if it is of another kind. */
static const json_t *member_of(const struct reader *reader, const json_t *object, const char *key,
			       struct kind kind)
{
	const json_t *value = key ? json_object_get(object, key) : NULL;

	if (!value || json_is_null(value))
		return NULL;
	if (kind.types & 1U << json_typeof(value))
		return value;
	reader_warning(reader, "\"%s\" is ignored: it is not %s", key, kind.name);
	return NULL;
}

static bool flag_of(const struct reader *reader, const json_t *object, const char *key)
{
	const json_t *value = member_of(reader, object, key, a_boolean);

	return json_is_true(value);
}

static const char *text_of(struct reader *reader, const json_t *object, const char *key)
{
	const json_t *value = member_of(reader, object, key, a_text);
	struct arena *arena = &reader->config->arena;
	const char *text = "";

	if (json_is_string(value))
		text = arena_strdup(arena, json_string_value(value));
	else if (json_is_integer(value))
		text = arena_printf(arena, "%lld", (long long)json_integer_value(value));
	else if (json_is_boolean(value))
		text = json_is_true(value) ? "true" : "false";
	reader->out_of_memory |= !text;
	return text ? text : "";
}

static const char *first_text_of(struct reader *reader, const json_t *object,
				 const char *const keys[2])
{
	const char *text = text_of(reader, object, keys[0]);

	return *text ? text : text_of(reader, object, keys[1]);
}

static struct error *read_list(struct reader *reader, const json_t *object, const char *key,
			       item_reader *read_item)
{
	const json_t *list = json_object_get(object, key);

	if (list && !json_is_array(list))
		return error_new("\"%s\" is not a list", key);
	for (size_t i = 0; i < json_array_size(list); i++)
		TRY_IN(read_item(reader, json_array_get(list, i)), "item %zu of \"%s\"", i + 1,
		       key);
	return NULL;
}

struct cgroup_controller *cgroup_config_find(const struct cgroup_config *config, const char *name)
{
	vec_each(controller, &config->controllers)
		if (str_equal(controller->name, name))
			return controller;
	return NULL;
}

static struct error *add_controller(struct reader *reader, const json_t *item, const char *name,
				    const char *path, int version)
{
	const json_t *depth = member_of(reader, item, "MaxActivationDepth", a_number);
	const char *mode_text = text_of(reader, item, "Mode");
	struct cgroup_controller *old = cgroup_config_find(reader->config, name);
	mode_t mode = 0;

	if (!*name || *path != '/')
		return error_new("it needs a \"Controller\" and an absolute \"Path\"");
	if (*mode_text && !str_to_mode(mode_text, &mode))
		return error_new("'%s' is not an octal mode", mode_text);

	struct cgroup_controller controller = {
		.name = name,
		.path = path,
		.version = version,
		.mode = mode,
		.user = text_of(reader, item, "UID"),
		.group = text_of(reader, item, "GID"),
		.optional = flag_of(reader, item, "Optional"),
		.needs_activation = flag_of(reader, item, "NeedsActivation"),
		.max_activation_depth = depth ? json_integer_value(depth) : INT64_MAX,
	};

	if (old) {
		*old = controller;
		return NULL;
	}
	if (reader->config->controllers.count == CGROUP_MAX_CONTROLLERS)
		return error_new("more than %d controllers", CGROUP_MAX_CONTROLLERS);
	return vec_push(&reader->config->controllers, controller);
}

static struct error *read_v1_controller(struct reader *reader, const json_t *item)
{
	return add_controller(reader, item, text_of(reader, item, "Controller"),
			      text_of(reader, item, "Path"), 1);
}

static struct error *read_v2_controller(struct reader *reader, const json_t *item)
{
	const char *dir = text_of(reader, item, "Path");
	const char *path = reader->v2_root;

	if (*dir && (!str_equal(dir, ".") || release_has(TRAIT_CGROUP_DOT_PATH)))
		path = TRY_ALLOC(arena_printf(&reader->config->arena, "%s/%s", path, dir));
	return add_controller(reader, item, text_of(reader, item, "Controller"), path, 2);
}

static struct error *read_v2(struct reader *reader, const json_t *hierarchy)
{
	if (!hierarchy)
		return NULL;
	reader->v2_root = text_of(reader, hierarchy, "Path");
	TRY_IN(add_controller(reader, hierarchy, CGROUP_V2_ROOT, reader->v2_root, 2),
	       "\"Cgroups2\"");
	return read_list(reader, hierarchy, "Controllers", read_v2_controller);
}

static const char *name_of(struct reader *reader, const json_t *item, const char *list)
{
	const char *name = text_of(reader, item, "Name");

	if (!*name)
		reader_warning(reader, "one of \"%s\" has no \"Name\"", list);
	return name;
}

static void check_controller(const struct reader *reader, const char *name)
{
	if (!cgroup_config_find(reader->config, name))
		reader_warning(reader, "no cgroups.json defines the controller '%s'", name);
}

static struct error *read_attribute(struct reader *reader, const json_t *item)
{
	struct task_attribute *attribute =
		TRY_ALLOC(arena_alloc(&reader->config->arena, sizeof(*attribute)));

	attribute->controller = text_of(reader, item, "Controller");
	attribute->file = text_of(reader, item, "File");
	attribute->file_v2 = text_of(reader, item, "FileV2");
	check_controller(reader, attribute->controller);
	return map_put(&reader->config->attributes, name_of(reader, item, "Attributes"), attribute);
}

static void read_action(struct reader *reader, const json_t *item, struct task_profile *profile)
{
	const char *name = text_of(reader, item, "Name");
	const json_t *params = json_object_get(item, "Params");

	for (size_t i = 0; i < ARRAY_SIZE(action_forms); i++) {
		const struct action_form *form = &action_forms[i];

		if (!str_equal(name, form->name))
			continue;

		struct task_action action = {
			.kind = form->kind,
			.target = first_text_of(reader, params, form->target_keys),
			.value = first_text_of(reader, params, form->value_keys),
			.optional = str_equal(text_of(reader, params, "Optional"), "true") ||
				    str_equal(text_of(reader, params, "LogFailures"), "false"),
		};

		if (action.kind == TASK_JOIN_CGROUP)
			check_controller(reader, action.target);
		profile->actions[profile->action_count++] = action;
		return;
	}
	reader_warning(reader, "the unknown action '%s' is skipped", name);
}

static struct error *read_profile(struct reader *reader, const json_t *item)
{
	struct cgroup_config *config = reader->config;
	const char *name = name_of(reader, item, "Profiles");
	const json_t *actions = member_of(reader, item, "Actions", a_list);
	struct task_profile *profile = map_get(&config->profiles, name);

	/* Replaced in place, so that the aggregates that hold it change too. */
	if (!profile)
		profile = TRY_ALLOC(arena_alloc(&config->arena, sizeof(*profile)));
	*profile = (struct task_profile){ 0 };
	profile->actions = TRY_ALLOC(
		arena_array(&config->arena, json_array_size(actions), sizeof(*profile->actions)));
	for (size_t i = 0; i < json_array_size(actions); i++)
		read_action(reader, json_array_get(actions, i), profile);
	return map_put(&config->profiles, name, profile);
}

static struct error *read_aggregate(struct reader *reader, const json_t *item)
{
	struct cgroup_config *config = reader->config;
	const char *name = name_of(reader, item, "AggregateProfiles");
	const json_t *names = member_of(reader, item, "Profiles", a_list);
	const struct task_profile *members[TASK_PROFILE_MAX_MEMBERS];
	size_t count = 0;

	for (size_t i = 0; i < json_array_size(names); i++) {
		const char *wanted = json_string_value(json_array_get(names, i));
		const struct task_profile *member =
			wanted ? map_get(&config->profiles, wanted) : NULL;

		if (!member) {
			reader_warning(reader, "'%s' is skipped: its member '%s' is not defined",
				       name, wanted ? wanted : "");
			return NULL;
		}
		if (member->member_count >= TASK_PROFILE_MAX_MEMBERS - count)
			return error_new("more than %d members", TASK_PROFILE_MAX_MEMBERS);
		members[count++] = member;
		for (size_t j = 0; j < member->member_count; j++)
			members[count++] = member->members[j];
	}

	struct task_profile *profile = TRY_ALLOC(arena_alloc(&config->arena, sizeof(*profile)));

	profile->members = TRY_ALLOC(arena_copy(&config->arena, members, count * sizeof(void *)));
	profile->member_count = count;
	return map_put(&config->profiles, name, profile);
}

static struct error *read_root(struct reader *reader, const json_t *root)
{
	if (!json_is_object(root))
		return error_new("it is not a JSON object");
	TRY(read_list(reader, root, "Cgroups", read_v1_controller));
	TRY(read_v2(reader, json_object_get(root, "Cgroups2")));
	TRY(read_list(reader, root, "Attributes", read_attribute));
	TRY(read_list(reader, root, "Profiles", read_profile));
	TRY(read_list(reader, root, "AggregateProfiles", read_aggregate));
	return reader->out_of_memory ? error_no_memory() : NULL;
}

struct error *cgroup_config_parse(struct cgroup_config *config, const char *name, const void *data,
				  size_t size)
{
	AUTO(arena_free) struct arena scratch = { 0 };
	struct text text;
	json_error_t problem;

	TRY(text_from_memory(&text, &scratch, name, data, size));
	lenient_json_clean(text.rest);
	/* Left to itself, jansson would wait for entropy to seed its hash tables. */
	json_object_seed(1);

	json_t *root = json_loads(text.rest, 0, &problem);

	/* jansson gives no text when memory runs out. */
	if (!root && !*problem.text)
		return error_code(ENOMEM, "%s", name);
	if (!root)
		return error_fault("cgroups-bad-file", "%s:%d: %s", name, problem.line,
				   problem.text);

	struct error *error = read_root(&(struct reader){ .config = config, .name = name }, root);

	json_decref(root);
	return error ? error_name(error_context(error, "%s", name), "cgroups-bad-file") : NULL;
}

static struct error *load_file(struct cgroup_config *config, const struct tree *tree,
			       const char *path)
{
	AUTO(buf_free) struct buf data = { 0 };

	if (!tree_has(tree, TRY_ALLOC(path)))
		return NULL;
	TRY(tree_read(tree, path, MAX_FILE_SIZE, &data));
	return cgroup_config_parse(config, path, buf_text(&data), data.size);
}

void cgroup_config_load(struct cgroup_config *config, const struct tree *tree, int first_api_level)
{
	static const char *const stems[] = { "cgroups", "task_profiles" };
	const char *etc = tree_has(tree, "/etc/cgroups.json") || !tree_has(tree, "/system/etc")
				  ? "/etc"
				  : "/system/etc";

	for (size_t i = 0; i < ARRAY_SIZE(stems); i++) {
		const char *paths[] = {
			arena_printf(&config->arena, "%s/%s.json", etc, stems[i]),
			arena_printf(&config->arena, "%s/task_profiles/%s_%d.json", etc, stems[i],
				     first_api_level),
			arena_printf(&config->arena, "/vendor/etc/%s.json", stems[i]),
		};

		for (size_t j = 0; j < ARRAY_SIZE(paths); j++)
			log_failure(LEVEL_ERROR, load_file(config, tree, paths[j]));
	}
}
