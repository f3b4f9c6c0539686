/* cgroups.json and task_profiles.json. */
#include <jansson.h>

#include "tests/unit/secondstage/cgroup/cgroup_fixture.h"
#include "tests/unit/unit.h"

/* Takes JSON with ' for ". */
static void write_json(const char *name, const char *text)
{
	AUTO_FREE char *json = strdup(text);

	assert_non_null(json);
	for (char *quote = json; (quote = strchr(quote, '\''));)
		*quote = '"';
	unit_write(name, json);
}

TEST(later_files_replace_controllers)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	write_json(
		"system/etc/cgroups.json",
		"\xef\xbb\xbf{'Cgroups': [{'Controller': 'cpu', 'Path': '/a', 'Mode': '0755'},\r\n"
		"{'Controller': 'memory', 'Path': '/m'}]}");
	write_json("system/etc/task_profiles/cgroups_29.json",
		   "{'Cgroups': [{'Controller': 'cpu', 'Path': '/b', 'Mode': '0750', 'UID': "
		   "'system'}]}");
	write_json(
		"vendor/etc/cgroups.json",
		"{'Cgroups2': {'Path': '/v2', 'Controllers': [{'Controller': 'memory', 'Path': '.',"
		"'NeedsActivation': true, 'MaxActivationDepth': 2, 'Optional': true}]}}");
	cgroup_config_load(&config, unit_tree(), 29);
	assert_string_equal(unit_log(), "");

	const struct cgroup_controller *cpu = cgroup_config_find(&config, "cpu");
	const struct cgroup_controller *memory = cgroup_config_find(&config, "memory");

	assert_true(cpu->version == 1 && cpu->mode == 0750 && str_equal(cpu->path, "/b"));
	assert_true(memory->version == 2 && memory->needs_activation && memory->optional);
	assert_true(memory->max_activation_depth == 2 && str_equal(memory->path, "/v2"));
}

TEST(an_aggregate_follows_the_vendors_version_of_its_member)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	write_json("etc/task_profiles.json",
		   "{'Profiles': [{'Name': 'A', 'Actions': [{'Name': 'Levitate'}]}],"
		   "'AggregateProfiles': [{'Name': 'B', 'Profiles': ['A']},"
		   "{'Name': 'C', 'Profiles': ['B']}, {'Name': 'D', 'Profiles': ['D']}]}");
	write_json("vendor/etc/task_profiles.json",
		   "{'Profiles': [{'Name': 'A', 'Actions': "
		   "[{'Name': 'SetTimerSlack', 'Params': {'Slack': 50000}}]}]}");
	cgroup_config_load(&config, unit_tree(), 0);
	assert_contains(unit_log(), "'Levitate' is skipped");
	assert_contains(unit_log(), "'D' is skipped");

	const struct task_profile *outer = map_get(&config.profiles, "C");

	assert_int_equal(outer->member_count, 2);
	assert_string_equal(outer->members[1]->actions[0].value, "50000");
}

TEST(a_bad_file_is_named_and_the_next_still_counts)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	write_json("etc/cgroups.json", "{\n'Cgroups': [:]}");
	write_json("etc/task_profiles.json", "{'Profiles': {}}");
	write_json("vendor/etc/cgroups.json",
		   "{'Cgroups': [{'Controller': 'cpu', 'Path': '/a'}, {'Controller': 'io'}]}");
	cgroup_config_load(&config, unit_tree(), 0);
	assert_contains(unit_log(), "/etc/cgroups.json:2: ");
	assert_contains(unit_log(), "\"Profiles\" is not a list");
	assert_contains(unit_log(), "item 2 of \"Cgroups\"");
	assert_int_equal(config.controllers.count, 1);
}

TEST(comments_and_trailing_commas_read_as_in_android)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	write_json("etc/cgroups.json",
		   "// it's the vendor's\n{'Cgroups': [ /* two\nlines */\n"
		   "{'Controller': 'cpu', 'Path': '/a//b\\'/*,]*/', }, // last\n],}");
	write_json("vendor/etc/cgroups.json", "/* one\ntwo */ {\n/* never closed }");
	cgroup_config_load(&config, unit_tree(), 0);
	assert_int_equal(config.controllers.count, 1);
	assert_string_equal(config.controllers.items[0].path, "/a//b\"/*,]*/");
	assert_contains(unit_log(), "/vendor/etc/cgroups.json:3: ");
}

TEST(no_value_is_dropped_in_silence)
{
	static const struct {
		const char *json, *complaint;
	} cases[] = {
		{ "{'Cgroups': [{'Controller': 'a', 'Path': '/a', 'MaxActivationDepth': '2'}]}",
		  "\"MaxActivationDepth\" is ignored: it is not a whole number" },
		{ "{'Cgroups': [{'Controller': 'a', 'Path': '/a', 'Optional': 'true'}]}",
		  "\"Optional\" is ignored: it is not true or false" },
		{ "{'Profiles': [{'Name': 'A', 'Actions': "
		  "[{'Name': 'SetTimerSlack', 'Params': {'Slack': 50000.0}}]}]}",
		  "\"Slack\" is ignored" },
		{ "{'Profiles': [{'Name': 'A', 'Actions': {}}]}", "\"Actions\" is ignored" },
		{ "{'AggregateProfiles': [{'Name': 'A', 'Profiles': 'B'}]}",
		  "\"Profiles\" is ignored" },
		{ "{'Profiles': [{'name': 'A'}]}", "one of \"Profiles\" has no \"Name\"" },
		{ "{'Attributes': [{'Name': 'A', 'Controller': ' cpu'}]}",
		  "no cgroups.json defines the controller ' cpu'" },
		{ "{'Profiles': [{'Name': 'A', 'Actions': "
		  "[{'Name': 'JoinCgroup', 'Params': {'Controller': 'CPU'}}]}]}",
		  "no cgroups.json defines the controller 'CPU'" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

		write_json("etc/task_profiles.json", cases[i].json);
		unit_log_clear();
		cgroup_config_load(&config, unit_tree(), 0);
		assert_contains(unit_log(), cases[i].complaint);
		vec_each(controller, &config.controllers)
			assert_true(controller->max_activation_depth == INT64_MAX);
	}
}

static void *no_memory(UNUSED size_t size)
{
	return NULL;
}

TEST(a_shortage_of_memory_is_not_blamed_on_the_file)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	json_set_alloc_funcs(no_memory, free);

	struct error *error = cgroup_config_parse(&config, "cgroups.json", "{}", 2);

	json_set_alloc_funcs(malloc, free);
	assert_fails(error, strerror(ENOMEM));
}

TEST(set_clamps_draws_no_warning)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	write_json("etc/task_profiles.json",
		   "{'Profiles': [{'Name': 'PerfBoost', 'Actions': "
		   "[{'Name': 'SetClamps', 'Params': {'Boost': '50%', 'Clamp': '0'}}]}]}");
	cgroup_config_load(&config, unit_tree(), 0);
	assert_string_equal(unit_log(), "");
	assert_non_null(map_get(&config.profiles, "PerfBoost"));
}
