/* User and group names. The numbers are those that `id` prints on Android. */
#include "common/android/ids.h"

#include "tests/unit/unit.h"

static uid_t user(const struct ids *ids, const char *name)
{
	uid_t uid = 1;

	assert_ok(ids_user(ids, name, &uid));
	return uid;
}

static gid_t group(const struct ids *ids, const char *name)
{
	gid_t gid = 1;

	assert_ok(ids_group(ids, name, &gid));
	return gid;
}

TEST(ids_knows_fixed_names_numbers_and_app_forms)
{
	static const struct {
		const char *name;
		uid_t id;
	} cases[] = {
		{ "root", 0 },           { "system", 1000 },    { "mediadrm", 1031 },
		{ "mediacodec", 1046 },  { "shell", 2000 },     { "readproc", 3009 },
		{ "nobody", 9999 },      { "1234", 1234 },      { "0x10", 16 },
		{ "u0_a12", 10012 },     { "u10_a5", 1010005 }, { "u2_i1000", 291000 },
		{ "u1_system", 101000 }, { "oem_2900", 2900 },  { "oem_5999", 5999 },
	};
	struct ids ids = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(user(&ids, cases[i].name), cases[i].id);
		assert_int_equal(group(&ids, cases[i].name), cases[i].id);
	}
	assert_int_equal(group(&ids, "all_a7"), 50007);
	assert_int_equal(group(&ids, "u0_a7_cache"), 20007);
	assert_int_equal(group(&ids, "u0_a7_ext"), 30007);
	assert_int_equal(group(&ids, "u1_a7_ext_cache"), 140007);
}

TEST(ids_never_reads_a_bad_name_as_root)
{
	static const char *const names[] = {
		"",       "_x",          "-1",       "4294967295", "4294967296",
		"12abc",  "System",      "oem_3000", "oem_0",      "oem_5000x",
		"u0_",    "u0_root",     "u1001_a1", "u0_a90000",  "u0_a4294967296",
		"all_a7", "u0_a7_cache",
	};
	struct ids ids = { 0 };
	uid_t uid = 77;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		assert_fails(ids_user(&ids, names[i], &uid), "user-unknown");
	assert_fails(ids_group(&ids, "all_a10000", &uid), "group-unknown");
	assert_int_equal(uid, 77);
}

TEST(ids_lets_old_devices_use_any_free_oem_id)
{
	struct ids ids = { .legacy_oem = true };
	uid_t uid;

	assert_int_equal(user(&ids, "oem_4000"), 4000);
	assert_fails(ids_user(&ids, "oem_3003", &uid), "user-unknown");
}

TEST(ids_reads_each_partitions_own_names)
{
	AUTO(ids_free) struct ids ids = { 0 };
	uid_t uid;

	unit_write("vendor/etc/passwd",
		   "\xef\xbb\xbfvendor_rfs::2951:2951::/:/bin/sh\r\n"
		   "vendor_broken::x\r\nodm_intruder::1:1\r\nvendor_last::2952");
	unit_write("odm/etc/group", "odm_camera::6501:\n");
	assert_ok(ids_load(&ids, unit_tree()));
	assert_int_equal(user(&ids, "vendor_rfs"), 2951);
	assert_int_equal(user(&ids, "vendor_last"), 2952);
	assert_int_equal(group(&ids, "vendor_rfs"), 2951);
	assert_int_equal(group(&ids, "odm_camera"), 6501);
	assert_fails(ids_user(&ids, "odm_camera", &uid), "user-unknown");
	assert_fails(ids_user(&ids, "odm_intruder", &uid), "user-unknown");
	assert_contains(unit_log(), "/vendor/etc/passwd:2: ");
}

TEST(ids_names_an_unreadable_file_and_reads_the_rest)
{
	AUTO(ids_free) struct ids ids = { 0 };

	unit_write_bytes("vendor/etc/passwd", "\xff\xfev\0e\0", 6);
	unit_write("odm/etc/group", "odm_camera::6501:\n");
	assert_ok(ids_load(&ids, unit_tree()));
	assert_contains(unit_log(), "/vendor/etc/passwd: the file is in UTF-16");
	assert_int_equal(group(&ids, "odm_camera"), 6501);
}
