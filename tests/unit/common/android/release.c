/* Learning a system's Android release. */
#include "common/android/release.h"
#include "tests/unit/unit.h"

static const char *name_of(const char *build_prop)
{
	unit_write("system/build.prop", build_prop);
	assert_ok(release_learn(unit_tree()));
	return release_name();
}

TEST(release_comes_from_the_sdk_level_and_the_build_id)
{
	static const char *const cases[][2] = {
		{ "ro.build.version.sdk=29\n", "Android 10" },
		{ "ro.build.version.sdk=32\nro.build.id=SQ3A.220705.004\n", "Android 12L" },
		{ "ro.build.id=UP1A.231105.001\nro.build.version.sdk=34\n", "Android 14" },
		{ "ro.build.id=AP1A.240405.002\nro.build.version.sdk=34\n", "Android 14 QPR2" },
		{ "ro.build.id=AP41.240726.009\nro.build.version.sdk=35\n", "Android 15 QPR1" },
		{ "ro.build.id=AP1A.240405.002\nro.build.version.sdk=35\n", "Android 15" },
		{ "ro.build.version.sdk=35\nro.build.version.codename=Baklava\n", "Android 16" },
		{ "ro.build.version.sdk=31\nro.build.version.sdk=33\n", "Android 13" },
		{ "\xef\xbb\xbfro.build.version.sdk =\t33\r\n#ro.build.version.sdk=1",
		  "Android 13" },
		{ "ro.build.version.sdk=23\n", "Android at SDK level 23" },
		{ "ro.build.version.sdk=new\n", "a system that states no release" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(name_of(cases[i][0]), cases[i][1]);
}

TEST(release_of_a_recovery)
{
	assert_ok(release_learn(unit_tree()));
	assert_false(release_stated());
	assert_ok(release_check_supported(RELEASE_OLDEST_SECOND_STAGE));
	unit_write("prop.default", "ro.build.version.sdk=31\n");
	assert_ok(release_learn(unit_tree()));
	assert_string_equal(release_name(), "Android 12");
}

TEST(release_outside_the_supported_range_is_named)
{
	name_of("ro.build.version.sdk=30\n");
	assert_ok(release_check_supported(RELEASE_OLDEST_FIRST_STAGE));
	assert_fails(release_check_supported(RELEASE_OLDEST_SECOND_STAGE),
		     "is Android 11, and the oldest that is supported is Android 12");
	name_of("ro.build.version.sdk=36\n");
	assert_ok(release_check_supported(RELEASE_OLDEST_SECOND_STAGE));
	name_of("ro.build.version.sdk=37\n");
	assert_fails(release_check_supported(RELEASE_OLDEST_SECOND_STAGE), "release-too-new");
}

TEST(release_traits_end_before_their_second_release)
{
	name_of("ro.build.version.sdk=29\n");
	assert_true(release_has(TRAIT_INIT_STARTED_AT));
	name_of("ro.build.version.sdk=30\n");
	assert_false(release_has(TRAIT_INIT_STARTED_AT));
}
