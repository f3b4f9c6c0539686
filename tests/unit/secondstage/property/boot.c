/* The properties that a boot starts with. */
#include "secondstage/property/prop_file.h"
#include "secondstage/selinux/policy.h"
#include "tests/unit/secondstage/property/fixture.h"

TEST(boot_arguments_become_properties)
{
	static const char bootconfig[] =
		"androidboot.b = \"config\"\nandroidboot.c = \"x\", \"y\"\n";
	static const char cmdline[] = "androidboot.a=line androidboot.b=line androidboot.b=again "
				      "androidboot.hardware=qemu other=1";
	AUTO(bootargs_free) struct bootargs args = { 0 };

	unit_write("proc/device-tree/firmware/android/compatible", "android,firmware");
	unit_write("proc/device-tree/firmware/android/a", "from,tree");
	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(bootargs_add_bootconfig(&args, "bootconfig", bootconfig, strlen(bootconfig)));
	assert_ok(bootargs_add_device_tree(&args, unit_tree()));
	property_forget();
	assert_ok(property_boot(unit_path("properties"), unit_tree(), &args, false));
	assert_property("ro.boot.a", "from.tree");
	assert_property("ro.boot.b", "line");
	assert_property("ro.boot.c", "x,y");
	assert_property("ro.hardware", "qemu");
	assert_property("ro.bootmode", "unknown");
	assert_property("ro.revision", "0");
	assert_property("ro.serialno", "(unset)");
	assert_string_equal(unit_log(), "");
}

TEST(each_prop_file_overrides_those_before_it)
{
	static const char *const order[] = {
		"prop.default",
		"second_stage_resources/system/etc/ramdisk/build.prop",
		"system/build.prop",
		"system_ext/default.prop",
		"system_ext/build.prop",
		"system_ext/etc/build.prop",
		"system_dlkm/etc/build.prop",
		"vendor/default.prop",
		"vendor/build.prop",
		"vendor_dlkm/etc/build.prop",
		"odm_dlkm/etc/build.prop",
		"odm/etc/build.prop",
		"product/etc/build.prop",
	};
	char line[128];

	unit_write("system/bin/recovery", "");
	unit_write("debug_ramdisk/adb_debug.prop", "ro.from=debug");
	for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
		assert_ok(str_format(line, sizeof(line), "ro.from=%s", order[i]));
		unit_write(order[i], line);
		boot_properties("");
		assert_property("ro.from", order[i]);
	}
	property_forget();
	assert_ok(property_boot(unit_path("debug"), unit_tree(), &(struct bootargs){ 0 }, true));
	assert_property("ro.from", "debug");
}

TEST(a_new_partition_may_not_use_the_old_paths)
{
	unit_write("prop.default", "ro.recovery=1");
	unit_write("odm/build.prop", "ro.odm.build.version.sdk=28");
	boot_properties("");
	assert_property("ro.odm.build.version.sdk", "28");
	assert_property("ro.recovery", "(unset)");
	unit_write("odm/build.prop", "ro.odm.build.version.sdk=29");
	property_forget();
	assert_fails(property_boot(unit_path("new"), unit_tree(), &(struct bootargs){ 0 }, false),
		     "move it to /odm/etc/build.prop");
}

TEST(imports_are_expanded_and_filtered)
{
	unit_write("system/build.prop", "\xef\xbb\xbf a = b = c \r\nimport /${ro.boot.sku}.prop\r\n"
					"import /oem.prop ro.oem.*\nimport /oem.prop one");
	unit_write("blue.prop", "colour=blue");
	unit_write("oem.prop", "ro.oem.x=1\nro.other=2\none=3\none.more=4\nimport /nested.prop\n");
	unit_write("nested.prop", "ro.oem.nested=1");
	boot_properties("androidboot.sku=blue");
	assert_property("a", "b = c");
	assert_property("colour", "blue");
	assert_property("ro.oem.x", "1");
	assert_property("one", "3");
	assert_null(property_get("ro.other", property_get("one.more", NULL)));
	assert_property("ro.oem.nested", "(unset)");
	assert_string_equal(unit_log(), "");
}

TEST(bad_prop_lines_are_named_and_skipped)
{
	unit_write(PLATFORM_CONTEXTS, "number u:r:t exact int");
	unit_write("system/build.prop", "words\na?=1\nctl.start=x\nnumber=x\nimport /absent\n"
					"import /${unset}\nimport /loop\nlast=1\n");
	unit_write("loop", "import /loop\nimport /loop\n");
	boot_properties("");
	assert_contains(unit_log(), "/system/build.prop:1: neither NAME=VALUE");
	assert_contains(unit_log(), ":2: a?= is for Android's build");
	assert_contains(unit_log(), ":3: ctl.start is a command");
	assert_contains(unit_log(), ":4: number: 'x' is not of the type 'int'");
	assert_contains(unit_log(), ":5: /absent: No such file");
	assert_contains(unit_log(), ":6: cannot expand '/${unset}': property unset is not set");
	assert_contains(unit_log(), "/loop:1: more than 64 imports");
	assert_property("last", "1");
	assert_property("a", "(unset)");
}

static struct error *refuse_vendor(const struct prop_setting *setting UNUSED, bool from_vendor)
{
	return from_vendor ? error_new("refused") : NULL;
}

TEST(vendor_files_are_told_apart_since_android_9)
{
	unit_write("system/build.prop", "system=1");
	unit_write("vendor/build.prop", "vendor=1");
	unit_write("odm_dlkm/etc/build.prop", "odm=1");
	for (int level = API_LEVEL_P - 1; level <= API_LEVEL_P; level++) {
		AUTO(prop_files_free)
		struct prop_files files = { unit_tree(), .source.vendor_api_level = level,
					    .permit = refuse_vendor };

		assert_ok(prop_files_read_boot(&files, false));
		assert_int_equal(files.settings.count, level < API_LEVEL_P ? 3 : 1);
	}
}

TEST(product_properties_are_derived)
{
	unit_write(
		"system/build.prop",
		"ro.product.system.brand=generic\nro.product.vendor.brand=acme\n"
		"ro.product.name=given\nro.product.odm.name=ignored\nro.product.system.device=d\n"
		"ro.build.legacy.id=AP1\nro.build.version.release_or_codename=15\nro.build.type="
		"user\n"
		"ro.system.product.cpu.abilist64=x86_64\nro.vendor.product.cpu.abilist64=arm64-"
		"v8a\n"
		"ro.vendor.product.cpu.abilist32=armeabi-v7a\nro.debuggable=1\n"
		"persist.sys.usb.config=mtp\n");
	boot_properties("androidboot.vbmeta.digest=0123456789abcdef");
	assert_property("ro.build.fingerprint",
			"acme/given/d:15/AP1.01234567/unknown:user/unknown");
	assert_property("ro.build.legacy.fingerprint", "acme/given/d:15/AP1/unknown:user/unknown");
	assert_property("ro.product.cpu.abilist", "arm64-v8a,armeabi-v7a");
	assert_property("ro.product.cpu.abilist32", "armeabi-v7a");
	assert_property("persist.sys.usb.config", "mtp,adb");
	assert_int_equal(property_get_int("ro.boot.hardware.cpu.pagesize", 0), getpagesize());
	unit_write("vendor/build.prop", "ro.product.property_source_order=system,vendor");
	boot_properties("");
	assert_property("ro.product.brand", "generic");
	assert_property("ro.build.id", "AP1");
	assert_null(property_get("ro.build.description", NULL));
}

TEST(a_qualcomm_system_gets_what_its_own_init_derives)
{
	unit_write("system/build.prop",
		   "ro.build.keys=release-keys\nro.build.tags=tagged\nro.build.type=user\n"
		   "ro.build.id=TKQ1\nro.build.version.release=13\nro.build.version.incremental=7\n"
		   "ro.product.vendor.name=phone\nro.product.vendor.device=board\n");
	boot_properties("");
	assert_property("ro.build.product", "board");
	assert_property("ro.build.description", "phone-user 13 TKQ1 7 tagged");
	assert_property("ro.build.display.id", "TKQ1 release-keys");
}

TEST(the_vendor_api_level_is_derived)
{
	static const char *const cases[][2] = {
		{ "", "1000000" },
		{ "ro.build.version.sdk=36", "202504" },
		{ "ro.build.version.sdk=35\nro.product.first_api_level=33", "33" },
		{ "ro.build.version.sdk=35\nro.board.api_level=31", "202404" },
		{ "ro.build.version.sdk=35\nro.board.api_level=31\nro.board.first_api_level=30",
		  "31" },
		{ "ro.build.version.sdk=35\nro.vendor.api_level=7", "7" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		unit_write("system/build.prop", cases[i][0]);
		boot_properties("");
		assert_property("ro.vendor.api_level", cases[i][1]);
	}
}

TEST(expansion)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct property_source *live = (struct property_source *)property_live_source();
	char *text;

	boot_properties("androidboot.a=${b}");
	assert_ok(property_expand(
		&arena, "/${ro.boot.a}/${b:-x:-y}$${ro.revision:-9}${ro.revision}$", &text));
	assert_string_equal(text, "/${b}/x:-y${ro.revision:-9}0");
	assert_fails(property_expand(&arena, "${b}", &text), "property-unset");
	assert_fails(property_expand(&arena, "${b:-}", &text), "property-unset");
	assert_fails(property_expand(&arena, "${ro.revision", &text), "property-syntax");
	assert_fails(property_expand(&arena, "${}", &text), "property-syntax");
	assert_fails(property_expand(&arena, "$ro.revision", &text), "write ${ro.revision}");
	live->vendor_api_level = API_LEVEL_Q;
	assert_ok(property_expand(&arena, "r$ro.revision", &text));
	live->vendor_api_level = API_LEVEL_FUTURE;
	assert_string_equal(text, "r0");
}
