/* Values of sys.powerctl, and the bootloader's message. */
#include "secondstage/shutdown/powerctl.h"

#include "tests/unit/unit.h"

static struct powerctl parse(const char *command)
{
	struct powerctl request;

	assert_ok(powerctl_parse(command, true, &request));
	return request;
}

TEST(powerctl_finds_the_target_the_message_and_the_reason)
{
	static const char *const cases[][4] = {
		{ "reboot", "", "", "reboot" },
		{ "reboot,", "", "", "reboot," },
		{ "reboot,edl,a,,b", "edl,a", "", "reboot,edl,a,,b" },
		{ "reboot,warm", "warm", "", "warm" },
		{ "reboot,warmer", "warmer", "", "reboot,warmer" },
		{ "reboot,bootloader", "bootloader", "bootonce-bootloader", "bootloader" },
		{ "reboot,recovery,why", "recovery,why", "boot-recovery", "recovery,why" },
		{ "reboot,fastboot", "recovery", "boot-recovery", "reboot,fastboot" },
		{ "reboot,ota,quiescent", "ota,quiescent", "boot-quiescent",
		  "reboot,ota,quiescent" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct powerctl request = parse(cases[i][0]);
		struct bootloader_message message = { 0 };

		assert_int_equal(request.kind, POWERCTL_REBOOT);
		assert_string_equal(request.target, cases[i][1]);
		assert_int_equal(powerctl_edit_message(&request, &message), *cases[i][2] != '\0');
		assert_string_equal(message.command, cases[i][2]);
		assert_string_equal(powerctl_reason(&request), cases[i][3]);
	}
}

TEST(powerctl_tells_the_kinds_of_power_off_apart)
{
	assert_int_equal(parse("shutdown").kind, POWERCTL_OFF);
	assert_int_equal(parse("shutdown,thermal,battery").kind, POWERCTL_THERMAL_OFF);
	assert_int_equal(parse("shutdown,battery,thermal").kind, POWERCTL_OFF);
	assert_true(parse("shutdown,userrequested").check_filesystems);
	assert_false(parse("shutdown,thermal").check_filesystems);
}

TEST(powerctl_refuses_what_it_cannot_do)
{
	char long_command[400] = "reboot,";
	struct powerctl request;

	memset(long_command + 7, 'x', 300);
	assert_fails(powerctl_parse(long_command, true, &request), "powerctl-invalid");
	assert_fails(powerctl_parse("", true, &request), "powerctl-invalid");
	assert_fails(powerctl_parse("rebooting", true, &request), "powerctl-invalid");
	assert_fails(powerctl_parse("reboot,userspace", true, &request), "no userspace reboot");
	assert_ok(powerctl_parse("reboot,fastboot", false, &request));
	assert_string_equal(request.target, "bootloader");
}

TEST(recovery_keeps_a_pending_command_and_replaces_garbage)
{
	struct powerctl request = parse("reboot,recovery");
	struct bootloader_message message = { .command = "boot-rescue" };

	assert_false(powerctl_edit_message(&request, &message));
	assert_string_equal(message.command, "boot-rescue");
	memset(&message, 0xff, sizeof(message));
	assert_true(powerctl_edit_message(&request, &message));
	assert_memory_equal(message.command, (char[32]){ "boot-recovery" }, 32);
	assert_int_equal((uint8_t)message.status[0], 0xff);
}

TEST(sideload_replaces_the_whole_message)
{
	struct powerctl request = parse("reboot,sideload-auto-reboot");
	struct bootloader_message message = { .command = "boot-rescue", .stage = "1/2" };

	assert_true(powerctl_edit_message(&request, &message));
	assert_string_equal((char *)&message, "boot-recovery");
	assert_string_equal((char *)&message + 64, "recovery\n--sideload_auto_reboot\n");
	assert_string_equal(message.stage, "");
}

TEST(powerctl_follows_the_release)
{
	unit_release("31", "");
	assert_null(parse("reboot,quiescent").boot_command);
	assert_string_equal(parse("reboot,userspace").target, "userspace_failed,shutdown_aborted");
	unit_release("34", "");
	assert_string_equal(parse("reboot,quiescent").boot_command, "boot-quiescent");
	assert_null(parse("reboot,update,quiescent").boot_command);
}
