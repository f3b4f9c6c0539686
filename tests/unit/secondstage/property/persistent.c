/* Saving and loading persist.* properties. */
#include <sys/stat.h>

#include "common/file.h"
#include "tests/unit/secondstage/property/fixture.h"

#define SAVED "data/persistent_properties"
/* Spelled out by hand from the protocol buffer encoding. */
#define RECORD_A "\x0a\x10\x0a\x09persist.a\x12\x03one"
#define LONG_NAME "persist.whose_record.needs_two_bytes.for_its_length"

static void reboot(void)
{
	boot_properties("");
	assert_ok(file_make_dirs(unit_path("data"), 0700));
	assert_ok(property_load_persistent(unit_path("data")));
	assert_property("ro.persistent_properties.ready", "true");
}

TEST(persistent_values_are_saved_in_androids_format)
{
	AUTO(buf_free) struct buf file = { 0 };

	unit_write("system/build.prop", "persist.a=default\npersist.untouched=default\n");
	reboot();
	assert_ok(property_set("persist.a", "zero"));
	assert_ok(property_set("persist.a", "one"));
	assert_ok(property_set("other", "1"));
	assert_ok(file_read(unit_path(SAVED), KIB, &file));
	assert_string_equal(buf_text(&file), RECORD_A);
	unit_write(SAVED ".tmp", "left by a power cut");
	reboot();
	assert_property("persist.a", "one");
	assert_string_equal(unit_log(), "");
}

TEST(the_file_of_the_first_release_is_read)
{
	AUTO(buf_free) struct buf file = { 0 };

	assert_ok(file_read("tests/stored/0.1.0/persistent_properties", KIB, &file));
	unit_write_bytes(SAVED, file.data, file.size);
	unit_write("system/build.prop", "persist.empty=default\n");
	reboot();
	assert_property("persist.sys.timezone", "Europe/Zürich");
	assert_property("persist.empty", "(unset)");
	assert_property("persist.staged", "after");
	assert_int_equal(strspn(property_get(LONG_NAME, ""), "v"), PROPERTY_VALUE_MAX - 1);
	assert_string_equal(unit_log(), "");
}

TEST(persistent_fields_of_a_later_version_are_passed_over)
{
	unit_write(SAVED, "\x10\x85\x01\x1d"
			  "1234" RECORD_A "\x1a\x01x");
	reboot();
	assert_property("persist.a", "one");
}

TEST(staged_values_count_from_the_next_boot)
{
	unit_write(SAVED, RECORD_A);
	reboot();
	assert_ok(property_set("next_boot.persist.a", "two"));
	assert_ok(property_set("next_boot.persist.b", "new"));
	assert_property("persist.a", "one");
	reboot();
	assert_property("persist.a", "two");
	assert_property("persist.b", "new");
	assert_property("next_boot.persist.a", "(unset)");
	assert_ok(property_set("persist.a", "three"));
	reboot();
	assert_property("persist.a", "three");
}

TEST(old_files_of_one_property_each_are_converted)
{
	assert_int_equal(chmod(unit_write("data/persist.old", "kept"), 0600), 0);
	assert_int_equal(chmod(unit_write("data/persist.open", "planted"), 0666), 0);
	reboot();
	assert_contains(unit_log(), "persist.open is ignored");
	assert_false(tree_has(unit_tree(), "/data/persist.old"));
	reboot();
	assert_property("persist.old", "kept");
	assert_property("persist.open", "(unset)");
}

TEST(a_damaged_file_gives_what_it_can_and_is_kept)
{
	unit_write(SAVED, RECORD_A "\x0a\x0e\x0a\x09ro.secure\x12\x01"
				   "0");
	reboot();
	assert_contains(unit_log(), "byte 18: 'ro.secure' is not a persistent property");
	assert_property("ro.secure", "(unset)");
	assert_true(tree_has(unit_tree(), "/" SAVED ".damaged"));
	unit_write(SAVED, "\x0a\x7f");
	assert_ok(property_set("persist.b", "1"));
	reboot();
	assert_property("persist.a", "one");
	assert_property("persist.b", "1");
}

TEST(a_value_that_cannot_be_saved_is_not_acknowledged)
{
	unit_write(SAVED, RECORD_A);
	unit_write(SAVED ".tmp/in the way", "");
	reboot();
	assert_fails(property_set("persist.a", "two"), "property-not-saved");
	assert_property("persist.a", "two");
	reboot();
	assert_property("persist.a", "one");
}
