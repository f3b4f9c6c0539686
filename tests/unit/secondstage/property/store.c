/* Setting and reading properties, and the bytes that bionic sees. */
#include <sched.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "common/file.h"
#include "secondstage/property/contexts.h"
#include "secondstage/property/directory.h"
#include "secondstage/property/rules.h"
#include "tests/unit/secondstage/property/fixture.h"

static const char *repeated(char letter, size_t count)
{
	static char text[8 * KIB];

	memset(text, letter, count);
	text[count] = '\0';
	return text;
}

TEST(store_checks_names_and_values)
{
	static const char *const bad_names[] = { "", ".a", "a.", "a..b", "a b", "a/b", "a$b" };
	static const char *const not_utf8[] = { "\x80",         "\xc3", "\xc0\xaf",
						"\xed\xa0\x80", "\xff", "\xf4\x90\x80\x80" };

	boot_properties("");
	for (size_t i = 0; i < ARRAY_SIZE(bad_names); i++)
		assert_fails(property_set(bad_names[i], "1"), "property-bad-name");
	for (size_t i = 0; i < ARRAY_SIZE(not_utf8); i++)
		assert_fails(property_set("a", not_utf8[i]), "not UTF-8");
	assert_fails(property_set(repeated('n', PROPERTY_NAME_LIMIT + 1), "1"),
		     "property-bad-name");
	assert_ok(property_set("aZ0-@:_.b", "\xc3\xa9\xe2\x82\xac\xf0\x9f\x94\xa5"));
	assert_ok(property_set("a", repeated('v', 91)));
	assert_fails(property_set("a", repeated('w', 92)), "only ro.*");
	assert_property("a", repeated('v', 91));
	assert_ok(property_set("ro.long", repeated('v', 5000)));
	assert_property("ro.long", repeated('v', 5000));
	assert_ok(property_set("ro.empty", ""));
	assert_fails(property_set("ro.empty", "1"), "property-read-only");
}

TEST(store_checks_types)
{
	static const struct {
		const char *type, *good, *bad;
	} cases[] = {
		{ "bool", "true", "yes" },
		{ "int", "-9223372036854775808", "9223372036854775808" },
		{ "int", "0x1f", "1.0" },
		{ "int", "09", "1 " },
		{ "uint", "18446744073709551615", "-1" },
		{ "double", "-1e3", "1e999" },
		{ "size", "512m", "512" },
		{ "enum a bc", "bc", "b" },
		{ "enum a bc", "", "a bc" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ok(property_check_type(cases[i].type, cases[i].good));
		assert_fails(property_check_type(cases[i].type, cases[i].bad),
			     "property-bad-value");
	}
}

TEST(contexts_choose_the_most_specific_rule)
{
	static const char *const cases[][3] = {
		{ "a", "u:r:short", "string" },     { "ab.c", "u:r:longer", "string" },
		{ "a.b", "u:r:exact", "enum x y" }, { "a.bc", "u:r:dot", "int" },
		{ "a.b.c", "u:r:vendor", "int" },   { "b", PROPERTY_DEFAULT_CONTEXT, "string" },
	};

	unit_write(PLATFORM_CONTEXTS, "a u:r:short\nab u:r:longer\na. u:r:dot prefix int\n"
				      "a.b u:r:exact exact enum \t x  y\n");
	unit_write("vendor/etc/selinux/vendor_property_contexts", "a.b. u:r:vendor");
	boot_properties("");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_string_equal(property_context_of(cases[i][0]), cases[i][1]);
		assert_string_equal(property_type_of(cases[i][0]), cases[i][2]);
	}
	assert_fails(property_set("a.b", "z"), "enum x y");
	assert_string_equal(unit_log(), "");
}

TEST(contexts_skip_bad_lines_by_number)
{
	unit_write("plat_property_contexts",
		   "alone\nb u:r:b exactly\nc u:r:c exact float\n"
		   "d ../u:r:d\ne u:r:e\ne u:r:again\nf u:r:f exact enum\n");
	boot_properties("");
	assert_contains(unit_log(), "/plat_property_contexts:1: the name has no context");
	assert_contains(unit_log(), ":2: 'exactly' is neither");
	assert_contains(unit_log(), ":3: 'float' is not");
	assert_contains(unit_log(), ":4: '../u:r:d' is not an SELinux context");
	assert_contains(unit_log(), ":6: e has a rule already, at /plat_property_contexts:5");
	assert_contains(unit_log(), ":7: 'enum' is not");
	assert_string_equal(property_context_of("e"), "u:r:e");
	assert_string_equal(property_context_of("c"), PROPERTY_DEFAULT_CONTEXT);
}

/* The offsets are bionic's: a 128-byte header, the root node, the backup, then what is added. */
TEST(area_has_bionics_layout)
{
	AUTO(area_close) struct area area = { 0 };
	AUTO(buf_free) struct buf file = { 0 };

	assert_ok(area_create(&area, unit_path("area"), NULL, 4 * KIB));
	assert_ok(area_put(&area, "a", "before"));
	assert_ok(area_put(&area, "a", "now"));
	assert_ok(area_put(&area, "ro.b", repeated('v', 92)));
	assert_ok(file_read(unit_path("area"), MIB, &file));

	const uint8_t *data = file.data + 128;
	const uint8_t *long_record =
		data + ((char *)area_find(&area, "ro.b") - (char *)area_at(&area, 0));

	assert_memory_equal(file.data + 8, "PROP\xab\xd0\x6e\xfc", 8);
	assert_string_equal((const char *)data + 20, "before");
	assert_memory_equal(data + 112, "\1\0\0\0\x88\0\0\0", 8);
	assert_string_equal((const char *)data + 132, "a");
	assert_memory_equal(data + 136, "\2\0\0\3now", 8);
	assert_string_equal((const char *)data + 232, "a");
	assert_int_equal(load_le32(long_record), 50 << 24 | 1 << 16);
	assert_string_equal((const char *)long_record + load_le32(long_record + 60),
			    repeated('v', 92));
}

static struct error *count_one(void *count, const char *name, const char *value)
{
	++*(size_t *)count;
	return str_equal(name, value) ? NULL : error_new("%s is %s", name, value);
}

static size_t depth_below(const struct area *area, uint32_t offset)
{
	const struct area_node *node = area_at(area, offset);

	if (!offset)
		return 0;

	size_t left = depth_below(area, node->left), right = depth_below(area, node->right);

	return 1 + MAX(left, right);
}

TEST(area_stays_shallow_and_whole_until_it_is_full)
{
	AUTO(area_close) struct area area = { 0 };
	struct error *error;
	size_t added = 0, seen = 0;
	char name[16];

	assert_ok(area_create(&area, unit_path("area"), NULL, 2 * MIB));
	do {
		assert_ok(str_format(name, sizeof(name), "n%05zu", added));
		error = area_put(&area, name, name);
	} while (!error && ++added);
	assert_fails(error, "property-area-full");
	assert_true(added > 10000);
	assert_ok(area_each(&area, count_one, &seen));
	assert_int_equal(seen, added);
	assert_in_range(depth_below(&area, ((struct area_node *)area_at(&area, 0))->children), 14,
			45);
	assert_ok(area_put(&area, "n00000", "changes still fit"));
}

static bool reads_only_whole_values(void)
{
	char copy[PROPERTY_VALUE_MAX];

	if (property_attach(properties_dir()))
		return false;
	while (!str_equal(property_read("busy.done", copy), "1")) {
		const char *value = property_read("busy.value", copy);

		if (!value || strspn(value, (char[]){ value[0], 0 }) != (value[0] == 'a' ? 91 : 40))
			return false;
	}
	return true;
}

static void assert_child_succeeds(pid_t child)
{
	int status;

	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

/* 40,000 changes also carry the count through the bit that marks a long value. */
TEST(a_reader_never_sees_half_a_change)
{
	char name[32];

	boot_properties("");
	assert_ok(property_set("busy.value", repeated('a', 91)));

	pid_t reader = fork_bound();

	if (!reader)
		_exit(!reads_only_whole_values());
	for (int i = 0; i < 40000; i++) {
		assert_ok(
			property_set("busy.value", i % 2 ? repeated('a', 91) : repeated('b', 40)));
		assert_ok(str_format(name, sizeof(name), "busy.%05d", i / 8));
		assert_ok(property_set(name, "a new neighbour"));
	}
	assert_ok(property_set("busy.done", "1"));
	assert_child_succeeds(reader);
	assert_property("busy.value", repeated('a', 91));
}

/* Returns once the child sleeps or has ended. */
static void await_rest(pid_t child)
{
	char path[32];

	assert_ok(str_format(path, sizeof(path), "/proc/%d/stat", child));
	for (;; sched_yield()) {
		AUTO(buf_free) struct buf status = { 0 };

		assert_ok(file_read(path, 4 * KIB, &status));
		if (strstr(buf_text(&status), ") S ") || strstr(buf_text(&status), ") Z "))
			return;
	}
}

TEST(a_waiter_wakes_for_a_new_property_and_for_a_change)
{
	boot_properties("");

	pid_t waiter = fork_bound();

	if (!waiter)
		_exit(property_attach(properties_dir()) || !await_property("step", "2"));
	await_rest(waiter);
	assert_ok(property_set("step", "1"));
	await_rest(waiter);
	assert_ok(property_set("step", "2"));
	assert_child_succeeds(waiter);
}

TEST(a_copy_that_is_cut_short_is_named)
{
	char path[4 * KIB];

	boot_properties("");
	assert_ok(str_format(path, sizeof(path), "%s/" PROPERTY_DEFAULT_CONTEXT, properties_dir()));
	property_forget();
	assert_int_equal(chmod(path, 0600), 0);
	assert_int_equal(truncate(path, 200), 0);
	assert_ok(property_attach(properties_dir()));
	assert_null(property_get("ro.hardware", NULL));
	assert_contains(unit_log(), "is not a whole property area");
}

TEST(apps_that_need_overrides_get_their_own_dir)
{
	char path[4 * KIB];

	unit_write("system/build.prop", "ro.a=real\nro.appcompat_override.ro.a=for old apps\n"
					"ro.appcompat_override.ro.z=first\nro.z=real\n");
	boot_properties("");
	assert_ok(property_set("b", "1"));
	assert_ok(property_set("b", "2"));
	assert_property("ro.a", "real");
	assert_ok(str_format(path, sizeof(path), "%s/appcompat_override", properties_dir()));
	property_forget();
	assert_ok(property_attach(path));
	assert_property("ro.a", "for old apps");
	assert_property("ro.z", "first");
	assert_property("b", "2");
	assert_fails(property_set("b", "3"), "does not own");
}

static struct error *note_control(const char *action, const char *target)
{
	log_info("control %s %s", action, target);
	return str_equal(target, "absent") ? error_new("no such service") : NULL;
}

static void note_power(const char *command, pid_t from)
{
	log_info("power %s %d", command, from);
}

static void note_change(const char *name, const char *value)
{
	log_info("changed %s %s", name, value);
}

TEST(commands_are_dispatched_and_not_stored)
{
	const struct property_caller shell = { .pid = 7, .uid = 2000 }, app = { .uid = 10001 };

	boot_properties("");
	*property_hooks() =
		(struct property_hooks){ note_change, note_control, .power = note_power };
	assert_ok(property_set_as(&shell, "ctl.start", "adbd"));
	assert_fails(property_set("ctl.stop", "absent"), "no such service");
	assert_ok(property_set("sys.powerctl", "reboot,recovery"));
	assert_fails(property_set("sys.powerctl", "reboot,userspace"), "no userspace reboot");
	assert_fails(property_set_as(&app, "sys.powerctl", "shutdown"), "property-denied");
	assert_fails(property_set_as(&app, "ctl.stop", "adbd"), "property-denied");
	assert_ok(property_set_as(&app, "a", "1"));
	assert_string_equal(unit_log(),
			    "control start adbd\ncontrol stop absent\n"
			    "power reboot,recovery 1\nchanged sys.powerctl reboot,recovery\n"
			    "changed a 1\n");
	assert_property("ctl.start", "(unset)");
	assert_property("sys.powerctl", "(unset)");
}
