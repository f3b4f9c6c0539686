/* Sections, imports, the search path, APEX versions and the offline check of rc files. */
#include <stdio.h>
#include <sys/stat.h>

#include "secondstage/rc/apex.h"
#include "secondstage/rc/commands/commands.h"
#include "secondstage/selinux/policy.h"
#include "tests/unit/secondstage/rc/fixture.h"

#define SCRIPT(name)                                                                               \
	AUTO(rc_script_free) struct rc_script name;                                                \
	rc_fixture_open(&(name))

/* A vendor's events are marked with a star. */
static void assert_events(const struct rc_script *script, const char *wanted)
{
	AUTO(buf_free) struct buf found = { 0 };

	vec_each(action, &script->actions)
		buf_printf(&found, "%s%s ", (*action)->event, (*action)->vendor ? "*" : "");
	assert_string_equal(buf_text(&found), wanted);
}

TEST(rc_files_load_in_androids_order)
{
	SCRIPT(script);

	rc_fixture_set("ro.hardware", "board");
	unit_write(MAIN_RC, "import /vendor/etc/init/hw/init.${ro.hardware}.rc\n"
			    "import /${absent:-extra}\nimport /missing.rc\non main\n");
	unit_write("vendor/etc/init/hw/init.board.rc", "import /nested.rc\non board\n");
	unit_write("nested.rc", "on nested\n");
	unit_write("extra/b", "on b\n");
	unit_write("extra/a", "on a\n");
	unit_write("extra/deeper/c", "on never\n");
	unit_write("product/etc/init/x.rc", "on product\n");
	unit_write("odm/etc/init/x.rc", "on odm\n");
	unit_write("vendor/etc/init/x.rc", "on vendor\n");
	unit_write("system/etc/init/x.rc", "on system\n");
	assert_ok(rc_script_import_boot(&script));
	assert_events(&script, "main board* nested a b system vendor* odm* product ");
	assert_int_equal(script.faults, 0);
	assert_contains(unit_log(), "init.rc:3: nothing to import at /missing.rc");
	assert_int_equal(script.late_dirs.count, 1);
	assert_string_equal(script.late_dirs.items[0], "/system_ext/etc/init");
}

TEST(rc_boot_init_rc_replaces_the_search_path)
{
	SCRIPT(script);

	unit_write(MAIN_RC, "on main\n");
	rc_fixture_set("ro.boot.init_rc", "/other.rc");
	assert_fails(rc_script_import_boot(&script), "no action was found in /other.rc");
	unit_write("other.rc", "on other\n");
	assert_ok(rc_script_import_boot(&script));
	assert_events(&script, "other ");
}

TEST(rc_import_loops_are_named)
{
	SCRIPT(script);

	unit_write("a.rc", "import /b.rc\non a\n");
	unit_write("b.rc", "on b\nimport /a.rc\n");
	unit_write("directory/c.rc", "on c\nimport /directory\n");
	assert_true(rc_script_import(&script, "/a.rc"));
	assert_true(rc_script_import(&script, "/directory"));
	assert_events(&script, "a b c ");
	assert_contains(unit_log(), "/b.rc:2: imports form a loop: /a.rc -> /b.rc -> /a.rc");
	assert_int_equal(script.faults, 2);
}

TEST(rc_imports_that_multiply_stop_at_the_limit)
{
	SCRIPT(script);

	for (int i = 0; i < 40; i++) {
		char name[16], content[64];

		snprintf(name, sizeof(name), "%d", i);
		snprintf(content, sizeof(content), "import /%d\nimport /%d\n", i + 1, i + 1);
		unit_write(name, content);
	}
	unit_write("40", "");
	rc_script_import(&script, "/0");
	assert_int_equal(script.files_read, RC_MAX_FILES);
	assert_contains(unit_log(), "is left out: the limits are");
}

static const struct {
	const char *content, *message;
} bad_lines[] = {
	{ "start x\n", "t.rc:1: \"start\" is in no action or service" },
	{ "import /a\n start x\n", "t.rc:2: \"start\" is in no action" },
	{ "import a b\n", "import takes one path" },
	{ "import /${unset}\n", "unset" },
	{ "on\n start x\n nonsense\n", "t.rc:1: an action needs a trigger" },
	{ "on a b\n", "joined by &&, not by \"b\"" },
	{ "on a && b\n", "one event, but has a and b" },
	{ "on a.b\n", "may hold only letters" },
	{ "on \"\"\n", "a trigger is empty" },
	{ "on property:a\n", "not of the form property:NAME=VALUE" },
	{ "on property:a=1 && property:a=2\n", "two triggers for the property a" },
	{ "on a\n\n strat x\n", "t.rc:3: unknown command \"strat\"" },
	{ "on a\n write x\n", "write: wrong number of arguments (wanted 2, found 1)" },
	{ "on a\n write x \"y\n", "t.rc:2: this quote is never closed" },
	{ "on a\n chmod rw /x\n", "t.rc:2: chmod: \"rw\" is not an octal mode" },
	{ "on a\n chown nobody9 /x\n", "nobody9" },
	{ "on a\n mkdir /x 0755 root root encryption=Maybe\n", "unknown or repeated" },
	{ "on a\n mkdir /x 0755 root root key=ref\n", "a directory with no encryption" },
	{ "on a\n restorecon /x --recursive\n", "must come before the paths" },
	{ "on a\n setprop ctl.start x\n", "use start, stop or restart" },
	{ "on a\n setprop a..b x\n", "a..b" },
	{ "on a\n wait /x nan\n", "not a number of seconds" },
	{ "on a\n loglevel 8\n", "not a number from 0 to 7" },
	{ "on a\n mount_all /fstab --soon\n", "neither --early nor --late" },
	{ "on a\n restart --now x\n", "the only option is --only-if-running" },
	{ "on a\n exec - nobody9 -- /x\n", "nobody9" },
	{ "on a\n write /x $a.b\n", "t.rc:2: write: " },
	{ "service s /x\n user root\n onrestart strat s\n", "t.rc:3: " },
	{ "service s /x\n user root\n onrestart chmod 9 /x\n", "t.rc:3: chmod" },
};

TEST(rc_each_bad_line_is_one_fault_with_its_place)
{
	for (size_t i = 0; i < ARRAY_SIZE(bad_lines); i++) {
		SCRIPT(script);

		unit_log_clear();
		rc_fixture_parse(&script, "t.rc", bad_lines[i].content);
		rc_script_check(&script);
		assert_contains(unit_log(), bad_lines[i].message);
		assert_int_equal(script.faults, 1);
	}
}

TEST(rc_an_old_vendor_keeps_its_old_syntax)
{
	SCRIPT(script);

	script.properties.vendor_api_level = API_LEVEL_P - 1;
	rc_fixture_parse(&script, "/vendor/t.rc", "on a.b\n write /x $a.b\n");
	rc_script_check(&script);
	assert_int_equal(script.faults, 0);
	assert_events(&script, "a.b ");
}

TEST(rc_check_warns_of_absent_services)
{
	SCRIPT(script);

	unit_write("bin/here", "");
	rc_fixture_parse(&script, "t.rc",
			 "service a /bin/here\n user root\nservice b /bin/gone\n user root\n"
			 "on boot\n start a\n start c\n start ${any}\n");
	rc_script_check(&script);
	assert_string_equal(unit_log(), "t.rc:7: start: no service is named c\n");
	assert_int_equal(script.faults, 0);
}

static bool only_public(const char *name)
{
	return str_equal(name, "public");
}

TEST(rc_a_vendor_triggers_only_on_what_it_may_read)
{
	static const char content[] = "on a && property:public=1 && property:vendor.x=1\n"
				      "on b && property:private=1\n";
	SCRIPT(script);

	script.vendor_may_read = only_public;
	rc_fixture_set("ro.actionable_compatible_property.enabled", "true");
	rc_fixture_parse(&script, "/vendor/t.rc", content);
	rc_fixture_parse(&script, "/system/t.rc", content);
	assert_events(&script, "a* a b ");
	assert_contains(unit_log(), "does not let vendor scripts read private");
}

TEST(rc_an_apex_gives_the_newest_script_that_the_sdk_allows)
{
	SCRIPT(script);

	rc_fixture_set("ro.build.version.codename", "REL");
	rc_fixture_set("ro.build.version.sdk", "34");
	unit_write("apex/apex-info-list.xml",
		   "<apex-info-list>\n<apex-info moduleName=\"core\" partition=\"SYSTEM\"/>\n"
		   "<apex-info moduleName=\"hal\"\n partition=\"VENDOR\"/></apex-info-list>\n");
	unit_write("apex/hal/etc/init.rc", "on plain\n");
	unit_write("apex/hal/etc/init.9rc", "on v9\n");
	unit_write("apex/hal/etc/init.32rc", "on v32\n");
	unit_write("apex/hal/etc/init.35rc", "on v35\n");
	unit_write("apex/hal/etc/other.rc", "on other\n");
	unit_write("apex/hal/etc/main.src", "on source\n");
	unit_write("apex/hal@1/etc/init.rc", "on twice\n");
	unit_write("apex/core/etc/init.rc", "service s /x\n user root\non core\n");
	unit_write("apex/early/etc/init.rc", "service early /x\n user root\n");
	unit_write("bootstrap-apex/early/manifest", "");
	assert_ok(rc_apex_import(&script, false));
	assert_events(&script, "v32* other* ");
	assert_int_equal(script.services.entries.count, 1);
	assert_contains(unit_log(), "core/etc/init.rc:3: only a vendor's APEX may have actions");
}

TEST(rc_only_a_stated_level_makes_user_required)
{
	static const struct {
		const char *level;
		size_t services;
	} cases[] = { { "202404", 1 }, { "202504", 0 }, { "1000000", 1 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		SCRIPT(script);

		rc_fixture_set("ro.vendor.api_level", cases[i].level);
		assert_ok(rc_script_open(&script, rc_verb_find));
		rc_fixture_parse(&script, "init.rc", "service s /x\n");
		assert_int_equal(script.services.entries.count, cases[i].services);
	}
}

/* As the policy of Android 13, which withholds even the attributes of apexd's list. */
static struct error *guarded_kind(UNUSED const struct tree *tree, const char *path,
				  enum tree_kind *kind)
{
	assert_false(str_ends_with(path, ".xml"));
	return tree_kind(unit_tree(), path, kind);
}

TEST(rc_apex_scripts_of_android_12l_and_13)
{
	static const char *const cases[][2] = { { "32", "plain" }, { "33", "versioned" } };
	struct tree_ops ops = *unit_tree()->ops;
	const struct tree guarded = { &ops, unit_tree()->context };

	ops.kind = guarded_kind;
	unit_write("apex/apex-info-list.xml", "<apex-info moduleName=\"a\" partition=\"VENDOR\"/>");
	unit_write("apex/a/etc/init.rc", "service plain /x\non boot\n");
	unit_write("apex/a/etc/init.32rc", "service versioned /x\non boot\n");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		SCRIPT(script);

		script.tree = &guarded;
		unit_release(cases[i][0], "");
		assert_ok(rc_apex_import(&script, false));
		assert_int_equal(script.services.entries.count, 1);
		assert_non_null(map_get(&script.services.by_name, cases[i][1]));
		assert_events(&script, "");
	}
}

static struct error *vet_in_tree(const char *path)
{
	return rc_vet_file(unit_path(path));
}

TEST(rc_a_refused_script_is_named_if_nothing_would_start)
{
	static const struct {
		mode_t main, other;
		const char *main_text, *cause;
	} cases[] = {
		{ 0664, 0644, "on init\n", "hw/init.rc is refused: its mode 0664" },
		{ 0644, 0666, "", "other.rc is refused: its mode 0666" },
		{ 0644, 0666, "on init\n", NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		SCRIPT(script);

		script.vet_file = vet_in_tree;
		assert_int_equal(chmod(unit_write(MAIN_RC, cases[i].main_text), cases[i].main), 0);
		assert_int_equal(
			chmod(unit_write("odm/etc/init/other.rc", "on boot\n"), cases[i].other), 0);
		if (cases[i].cause)
			assert_fails(rc_script_import_boot(&script), cases[i].cause);
		else
			assert_ok(rc_script_import_boot(&script));
	}
}
