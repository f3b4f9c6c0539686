/* Boot arguments: quoting, lists and precedence. */
#include "common/android/bootargs.h"

#include "tests/unit/unit.h"

TEST(cmdline_quotes_repeats_and_bare_words)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	unit_write("proc/cmdline",
		   "quiet  a=\"x y\" \"b=p q\"\tc=1 c=2 d=e=f =z open=\"to the end\n");
	assert_ok(bootargs_load(&args, unit_tree()));
	assert_string_equal(bootargs_get(&args, "quiet"), "");
	assert_string_equal(bootargs_get(&args, "a"), "x y");
	assert_string_equal(bootargs_get(&args, "b"), "p q");
	assert_string_equal(bootargs_get(&args, "c"), "1");
	assert_string_equal(bootargs_get(&args, "d"), "e=f");
	assert_string_equal(bootargs_get(&args, "open"), "to the end");
	assert_null(bootargs_get(&args, "qui"));
	assert_int_equal(args.cmdline.count, 7);
}

TEST(bootconfig_as_the_kernel_prints_it_and_as_images_hold_it)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	unit_write("proc/cmdline", "");
	unit_write("proc/bootconfig",
		   "list = \"a\", \"b c\", \"\"\nbare=x, y # why\nempty = \"\"\nalone\n"
		   "quote = 'say \"hi\"'\n# comment = 1\nblock {\n"
		   "androidboot.boot_devices = \"soc/1.qcom,ufs\", \"2.sd\"\n");
	assert_ok(bootargs_load(&args, unit_tree()));
	assert_string_equal(bootargs_get(&args, "list"), "a,b c,");
	assert_string_equal(bootargs_get(&args, "bare"), "x,y");
	assert_string_equal(bootargs_get(&args, "empty"), "");
	assert_string_equal(bootargs_get(&args, "alone"), "");
	assert_string_equal(bootargs_get(&args, "quote"), "say \"hi\"");
	assert_string_equal(bootargs_get(&args, "androidboot.boot_devices"), "soc/1.qcom,ufs 2.sd");
	assert_int_equal(args.bootconfig.count, 6);
	assert_contains(unit_log(), "/proc/bootconfig:7: 'block {' is skipped");
}

TEST(device_tree_beats_bootconfig_beats_cmdline)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	unit_write("proc/cmdline", "androidboot.a=c androidboot.b=c androidboot.c=c "
				   "androidboot.android_dt_dir=/dt/");
	unit_write("proc/bootconfig", "androidboot.a = \"b\"\nandroidboot.b = \"b\"\n");
	unit_write_bytes("dt/compatible", "android,firmware", 17);
	unit_write_bytes("dt/a", "d", 2);
	unit_write("dt/fstab/name", "fstab");
	assert_ok(bootargs_load(&args, unit_tree()));
	assert_string_equal(bootargs_get(&args, "androidboot.a"), "d");
	assert_string_equal(bootargs_get(&args, "androidboot.b"), "b");
	assert_string_equal(bootargs_get(&args, "androidboot.c"), "c");
	assert_string_equal(bootargs_device_tree_dir(&args), "/dt");
	assert_int_equal(args.device_tree.count, 1);
}

TEST(a_foreign_device_tree_is_ignored_and_the_default_is_locked)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	unit_write("proc/cmdline", "xandroidboot.verifiedbootstate=orange");
	unit_write("proc/device-tree/firmware/android/compatible", "other");
	unit_write("proc/device-tree/firmware/android/verifiedbootstate", "orange");
	assert_ok(bootargs_load(&args, unit_tree()));
	assert_false(bootargs_unlocked(&args));
	assert_string_equal(bootargs_slot_suffix(&args), "");
}
