/* Finding and listing flattened APEXes. */
#include "secondstage/startup/flattened_apex.h"

#include "tests/unit/unit.h"

TEST(flattened_apexes_are_named_by_their_manifests)
{
	AUTO(flattened_apexes_free) struct flattened_apexes apexes = { 0 };
	AUTO(buf_free) struct buf list = { 0 };

	unit_write("vendor/apex/a/apex_manifest.pb", "\n\1v");
	unit_write("system/apex/z.current/apex_manifest.pb", "\n\3z.1\x10\x81\1\x2a\2<\"\x30\1");
	unit_write("system/apex/packed.apex", "PK");
	unit_write("system/apex/empty/file", "");
	unit_write("system/apex/cut/apex_manifest.pb", "\n\7com");
	unit_write("system/apex/climbs/apex_manifest.pb", "\n\4../x");
	assert_ok(flattened_apexes_find(&apexes, unit_tree()));
	assert_int_equal(apexes.list.count, 2);
	assert_string_equal(apexes.list.items[1].path, "/vendor/apex/a");
	assert_contains(unit_log(), "/system/apex/empty is no APEX");
	assert_contains(unit_log(), "cut/apex_manifest.pb: the manifest is cut short");
	assert_contains(unit_log(), "'../x' is no name for an APEX");
	assert_null(strstr(unit_log(), "packed"));

	assert_ok(flattened_apexes_describe(&apexes, &list));
	assert_contains(buf_text(&list),
			"<apex-info moduleName=\"z.1\" modulePath=\"/system/apex/z.current\" "
			"preinstalledModulePath=\"/system/apex/z.current\" versionCode=\"129\" "
			"versionName=\"&#60;&#34;\" isFactory=\"true\" isActive=\"true\"");
}
