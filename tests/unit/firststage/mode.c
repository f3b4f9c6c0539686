/* The boot mode, the lock on the console, and which mounts a switch of root moves. */
#include "firststage/mode.h"

#include "ramdisk/switch_root.h"
#include "tests/unit/unit.h"

static struct mode choose(struct bootargs *args, const char *cmdline, const char *bootconfig)
{
	bootargs_free(args);
	assert_ok(bootargs_add_cmdline(args, "cmdline", cmdline, strlen(cmdline)));
	assert_ok(bootargs_add_bootconfig(args, "bootconfig", bootconfig, strlen(bootconfig)));
	return mode_choose(args, unit_tree());
}

TEST(bootconfig_chooses_the_mode_as_the_command_line_does)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	struct mode mode = choose(&args, "", "");

	assert_true(mode.kind == MODULE_MODE_NORMAL && mode.mounts_fstab && mode.android);
	unit_write("system/bin/recovery", "");
	mode = choose(&args, "androidboot.force_normal_boot=10", "");
	assert_true(mode.kind == MODULE_MODE_RECOVERY && !mode.mounts_fstab && !mode.inner_root);
	mode = choose(&args, "", "androidboot.force_normal_boot = \"1\"\n");
	assert_true(mode.kind == MODULE_MODE_NORMAL && mode.mounts_fstab);
	assert_string_equal(mode.inner_root, "/first_stage_ramdisk");
	mode = choose(&args, "", "androidboot.mode = \"charger\"\n");
	assert_true(mode.kind == MODULE_MODE_CHARGER && !mode.mounts_fstab);
}

TEST(only_orange_opens_the_console)
{
	static const char console[] = "androidboot.first_stage_console = \"1\"\n";
	AUTO(bootargs_free) struct bootargs args = { 0 };
	struct mode mode = choose(&args, "androidboot.vbmeta.device_state=unlocked", console);

	assert_true(mode.console == MODE_CONSOLE_OFF && mode.console_refused);
	mode = choose(&args, "androidboot.verifiedbootstate=orange", console);
	assert_true(mode.console == MODE_CONSOLE_SHELL && !mode.console_refused);
}

TEST(top_level_mounts_move_whatever_their_order_and_names)
{
	AUTO(mounts_free) struct mounts mounts = { 0 };
	AUTO(vec_free) struct strvec targets = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	unit_write("proc/self/mountinfo",
		   "1 1 0:2 / / rw - rootfs rootfs rw\n"
		   "2 3 0:3 / /dev/pts rw shared:1 master:2 - devpts devpts rw\n"
		   "3 1 0:4 / /dev rw - tmpfs tmpfs rw\n"
		   "4 1 0:5 / /data rw - tmpfs  rw\n"
		   "5 1 0:2 /x /data_mirror rw - rootfs rootfs rw\n"
		   "6 1 0:6 / /my\\040disk ro,noatime - ext4 /dev/vda ro\n"
		   "7 1 0:7 / /system ro - erofs /dev/dm-0 ro\n"
		   "8 7 0:8 / /system/odm ro - erofs /dev/dm-1 ro\n"
		   "9 1 0:9 / /system_ext ro - erofs /dev/dm-2 ro\n");
	assert_ok(mounts_read(&mounts, unit_tree()));
	assert_string_equal(mounts_find(&mounts, "/dev/pts")->type, "devpts");
	assert_true(mounts_find(&mounts, "/my disk")->read_only);
	assert_ok(switch_root_plan(&mounts, "/system", &targets));
	buf_join(&text, &targets, ",");
	assert_string_equal(buf_text(&text), "/dev,/data,/data_mirror,/my disk,/system_ext");
}
