/* What a system's libprocessgroup expects, and the bytes of cgroup.rc. */
#include "secondstage/cgroup/cgroup_layout.h"

#include "tests/unit/secondstage/cgroup/cgroup_fixture.h"
#include "tests/unit/unit.h"

static void assert_layout(bool has_rc, bool rc_has_depth, bool isolates_apps)
{
	struct cgroup_layout layout = cgroup_layout_of(unit_tree());

	assert_int_equal(layout.has_rc, has_rc);
	assert_int_equal(layout.rc_has_depth, rc_has_depth);
	assert_int_equal(layout.isolates_apps, isolates_apps);
}

TEST(cgroup_layout_follows_the_release_where_there_is_no_library)
{
	assert_layout(false, false, false);
	unit_release("35", "AP3A");
	assert_layout(true, false, false);
	unit_release("35", "AP4A");
	assert_layout(true, true, false);
	unit_release("36", "BP2A");
	assert_layout(false, false, true);
}

TEST(cgroup_layout_believes_the_libraries_before_the_release)
{
	static const char reader[] =
		"\0" CGROUP_RC_PATH "\0ACgroupController_getMaxActivationDepth";

	unit_release("36", "BP2A");
	unit_write_bytes("system/lib/libcgrouprc.so", reader, sizeof(reader));
	unit_write("system/lib/libprocessgroup.so", "%s/uid_%u");
	assert_layout(true, true, false);
	unit_release("35", "AP3A");
	unit_write("system/lib64/libcgrouprc.so", "ACgroupFile_getVersion");
	unit_write("system/lib64/libprocessgroup.so", "%s/system/uid_%u");
	assert_layout(false, false, true);
}

TEST(cgroup_rc_of_15_qpr1_has_depths_and_no_name_that_is_cut)
{
	static const char json[] =
		"{\"Cgroups\": [{\"Controller\": \"a_name_of_sixteen\", \"Path\": \"/a\"}],"
		"\"Cgroups2\": {\"Path\": \"/v2\", \"Controllers\": [{\"Controller\": \"blkio\","
		"\"NeedsActivation\": true, \"Optional\": true, \"MaxActivationDepth\": 2}]}}";
	static const struct {
		uint32_t version, count;
		struct {
			uint32_t version, flags, depth;
			char name[16], path[32];
		} controllers[2];
	} wanted = { 1,
		     2,
		     { { 2, 7, 2, "blkio", "/v2" }, { 2, 0, UINT32_MAX, "cgroup2", "/v2" } } };
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };
	AUTO(buf_free) struct buf out = { 0 };

	assert_ok(cgroup_config_parse(&config, "cgroups.json", json, strlen(json)));
	assert_ok(cgroup_layout_encode(&(struct cgroup_layout){ .rc_has_depth = true }, &config,
				       &out));
	assert_int_equal(out.size, sizeof(wanted));
	assert_memory_equal(out.data, &wanted, sizeof(wanted));
	assert_contains(unit_log(), "lacks the controller a_name_of_sixteen");
}
