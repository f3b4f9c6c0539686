/* The properties that differ between Android releases. */
#include <limits.h>

#include "common/android/release.h"
#include "common/file.h"
#include "tests/unit/secondstage/property/fixture.h"

#define ANDROID_12 "ro.build.version.sdk=31\n"
#define ANDROID_13 "ro.build.version.sdk=33\n"
#define ANDROID_14 "ro.build.version.sdk=34\n"
#define ANDROID_14_QPR2 ANDROID_14 "ro.build.legacy.id=AP1A.240405.002\n"

static void boot_release(const char *build_prop)
{
	unit_write("system/build.prop", build_prop);
	assert_ok(release_learn(unit_tree()));
	boot_properties("");
}

TEST(the_vendor_api_level_follows_the_release)
{
	static const char *const cases[][2] = {
		{ ANDROID_12 "ro.product.first_api_level=30", "(unset)" },
		{ ANDROID_13, "33" },
		{ ANDROID_13 "ro.product.first_api_level=32\nro.board.first_api_level=30", "30" },
		{ ANDROID_14 "ro.board.api_level=31", "31" },
		{ ANDROID_14_QPR2 "ro.board.api_level=31", "34" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		boot_release(cases[i][0]);
		assert_property("ro.vendor.api_level", cases[i][1]);
		assert_property("ro.boot.hardware.cpu.pagesize", "(unset)");
	}
}

TEST(older_releases_store_the_power_command_and_have_no_overrides)
{
	char path[PATH_MAX];

	boot_release(ANDROID_14);
	assert_ok(property_set("sys.powerctl", "reboot,recovery"));
	assert_property("sys.powerctl", "reboot,recovery");
	assert_ok(property_set("ro.appcompat_override.a", "1"));
	assert_ok(str_format(path, sizeof(path), "%s/appcompat_override", properties_dir()));
	assert_false(tree_has(&tree_system, path));
	assert_string_equal(unit_log(), "");
}

TEST(older_releases_save_no_staged_property)
{
	AUTO(buf_free) struct buf saved = { 0 };
	const char *file = unit_write("data/persistent_properties", "");

	boot_release(ANDROID_14);
	assert_ok(property_load_persistent(unit_path("data")));
	assert_ok(property_set("next_boot.persist.a", "1"));
	assert_ok(property_set("persist.b", "2"));
	assert_ok(file_read(file, KIB, &saved));
	assert_string_equal(buf_text(&saved), "\n\x0e\n\x09persist.b\x12\x01"
					      "2");
}

TEST(helpers_learn_the_release_from_the_properties)
{
	boot_release(ANDROID_14_QPR2);
	unit_write("system/build.prop", "");
	assert_ok(release_learn(unit_tree()));
	property_learn_release();
	assert_string_equal(release_name(), "Android 14 QPR2");
}
