/* ueventd.rc: its lines, its imports, and what its rules match. */
#include <sys/sysmacros.h>

#include "devnodes/ueventd/rules.h"
#include "tests/unit/unit.h"

static const struct ids no_files;
static const char *api_level;

static struct error *expand(const char *text, struct buf *out)
{
	if (strstr(text, "first_api_level"))
		buf_puts(out, api_level);
	else
		buf_puts(out, strstr(text, "ro.hardware") ? "/ueventd.board.rc" : text);
	return NULL;
}

static void read_text(struct ueventd_rc *rc, const char *text)
{
	unit_write("u.rc", text);
	assert_ok(ueventd_rc_read(rc, &(struct ueventd_rc_source){ unit_tree(), &no_files, NULL },
				  "/u.rc"));
}

static unsigned mode_of(const struct ueventd_rc *rc, const char *node, const char *link)
{
	const struct ueventd_rule *rule =
		rules_for_node(rc, node, &(struct strvec){ .items = &link, .count = link != NULL });

	return rule ? rule->mode : 0;
}

TEST(ueventd_rc_wildcards)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };

	read_text(&rc, "/dev/a* 1 root root\n/dev/ab 2 root root\n/dev/b/*/c 3 root root\n"
		       "/dev/d/*/c 4 root root no_fnm_pathname\n/dev/e[0-9] 5 root root\n"
		       "/dev/f[0-9]*x 6 root root\n");
	assert_int_equal(mode_of(&rc, "/dev/a/deep", NULL), 1);
	assert_int_equal(mode_of(&rc, "/dev/ab", NULL), 2);
	assert_int_equal(mode_of(&rc, "/dev/ab", "/dev/b/1/c"), 3);
	assert_int_equal(mode_of(&rc, "/dev/b/1/2/c", NULL), 0);
	assert_int_equal(mode_of(&rc, "/dev/d/1/2/c", NULL), 4);
	assert_int_equal(mode_of(&rc, "/dev/e1", NULL), 0);
	assert_int_equal(mode_of(&rc, "/dev/f1x", NULL), 6);
}

TEST(ueventd_rc_sys_rules_match_by_path_class_and_bus)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	AUTO(vec_free) struct ueventd_rules rules = { 0 };

	read_text(&rc, "/sys/devices/soc/* a 0660 root input\n/sys/class/i2c/x* b 0660 root input\n"
		       "/sys/class/leds/x1 no 0660 root input\n/sys/class/* no 0660 root input\n"
		       "/sys/bus/i2c/devices/x1 c 0660 system input\n");
	assert_ok(rules_for_sys(
		&rc, &(struct uevent){ .path = "/devices/soc/x1", .subsystem = "i2c" }, &rules));
	assert_int_equal(rules.count, 3);
	assert_string_equal(rules.items[1].attribute, "b");
	assert_int_equal(rules.items[2].uid, 1000);
	assert_int_equal(rules.items[2].gid, 1004);
}

TEST(ueventd_rc_skips_bad_lines)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };

	read_text(&rc,
		  "/dev/a 0669 root root\n/dev/a 0600 who root\n/sys/a 0600 root root\n*/\n"
		  "subsystem s\n dirname snd\n devname sys_name\nsubsystem s\n dirname /dev/no\n"
		  "/dev/good 0600 root root\ndirname /dev/no\nmodalias_handling yes\n"
		  "uevent_socket_rcvbuf_size 2M\nfirmware_directories \"open\n");
	assert_contains(unit_log(), "/u.rc:1: '0669' is not an octal mode");
	assert_contains(unit_log(), "/u.rc:3: expected '/sys/PATH ATTRIBUTE");
	assert_contains(unit_log(), "/u.rc:8: subsystem s has a section already");
	assert_contains(unit_log(), "/u.rc:11: dirname belongs in");
	assert_int_equal(rc.bad_lines, 9);
	assert_int_equal(rc.dev_rules.count, 1);
	assert_int_equal(rc.subsystems.count, 1);
	assert_string_equal(rc.subsystems.items[0].dir, "/dev");
	assert_int_equal(rc.subsystems.items[0].naming, NAMING_SYS_NAME);
	assert_int_equal(rc.buffer_size, 2 * MIB);
}

TEST(ueventd_rc_imports_come_last_and_may_not_loop)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };

	unit_write("more/b.rc", "/dev/a 3 root root\nimport /u.rc\n");
	unit_write("more/a.rc", "/dev/a 2 root root\n");
	read_text(&rc, "import /absent.rc\nimport /more\n/dev/a 1 root root\nimport /${x}.rc\n");
	assert_int_equal(mode_of(&rc, "/dev/a", NULL), 3);
	assert_contains(unit_log(), "/more/b.rc:2: the imports form a loop");
	assert_contains(unit_log(), "/u.rc:4: there are no properties");
	assert_int_equal(rc.bad_lines, 2);
}

TEST(ueventd_rc_limits_its_sections_and_handlers)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	for (int i = 0; i <= 1000; i++)
		buf_printf(&text, "subsystem s%d\nexternal_firmware_handler /d%d root /x\n", i, i);
	read_text(&rc, buf_text(&text));
	assert_int_equal(rc.subsystems.count, 1000);
	assert_int_equal(rc.firmware_handlers.count, 1000);
	assert_contains(unit_log(), "/u.rc:2001: more than 1000 subsystem statements");
	assert_int_equal(rc.bad_lines, 2);
}

static unsigned default_mode(const char *level)
{
	AUTO(ueventd_rc_free) struct ueventd_rc rc = { 0 };

	api_level = level;
	assert_ok(ueventd_rc_read_default(
		&rc, &(struct ueventd_rc_source){ unit_tree(), &no_files, expand }));
	return mode_of(&rc, "/dev/a", NULL);
}

TEST(ueventd_rc_legacy_paths_end_with_android_13)
{
	unit_write("system/etc/ueventd.rc", "/dev/a 1 root root\n");
	unit_write("ueventd.board.rc", "/dev/a 2 root root\n");
	assert_int_equal(default_mode("32"), 2);
	assert_string_equal(unit_log(), "");
	assert_int_equal(default_mode("33"), 1);
	assert_int_equal(default_mode("none"), 1);
	assert_contains(unit_log(), "/ueventd.board.rc is not read");
}

static struct error *check_name(const char *subsystem, const char *device_name,
				const struct ueventd_section *section, const char *expected)
{
	AUTO(arena_free) struct arena arena = { 0 };
	const struct uevent event = { .path = "/devices/x/last",
				      .subsystem = subsystem,
				      .device_name = device_name,
				      .number = makedev(189, 130) };
	const char *node = NULL;

	TRY(rules_name_node(&event, section, device_name, &arena, &node));
	assert_string_equal(node ? node : "", expected);
	return NULL;
}

TEST(ueventd_names_nodes_as_aosp_does)
{
	const struct ueventd_section by_path = { "s", NAMING_DEVPATH, "/dev/snd" };
	const struct ueventd_section by_name = { "s", NAMING_SYS_NAME, "/dev/named" };

	assert_ok(check_name("misc", "net/tun", NULL, "/dev/last"));
	assert_ok(check_name("misc", "dm-user/a", NULL, "/dev/dm-user/a"));
	assert_ok(check_name("block", "b", &by_path, "/dev/block/last"));
	assert_ok(check_name("sound", "b", &by_path, "/dev/snd/last"));
	assert_ok(check_name("usb", "", NULL, "/dev/bus/usb/002/003"));
	assert_ok(check_name("usbmisc", "b", NULL, ""));
	assert_ok(check_name("usbmisc", "b", &by_name, "/dev/named/b"));
	assert_fails(check_name("input", "../../etc/x", &by_name, ""), "leads out");
}
