/* The rules for the boot mode, as in AOSP, with the reason for each choice. */
#include "firststage/mode.h"

#include "common/str.h"

#define RECOVERY_PROGRAM "/system/bin/recovery"

static void set_kind(struct mode *mode, enum module_mode kind, const char *reason)
{
	static const char *const names[] = {
		[MODULE_MODE_NORMAL] = "normal",
		[MODULE_MODE_RECOVERY] = "recovery",
		[MODULE_MODE_CHARGER] = "charger",
	};

	mode->kind = kind;
	mode->name = names[kind];
	mode->reason = reason;
}

static enum mode_console console_wanted(const struct bootargs *args)
{
	const char *value = bootargs_get(args, "androidboot.first_stage_console");

	if (str_equal(value, "1"))
		return MODE_CONSOLE_SHELL;
	return str_equal(value, "2") ? MODE_CONSOLE_KEEP_GOING : MODE_CONSOLE_OFF;
}

struct mode mode_choose(const struct bootargs *args, const struct tree *ramdisk)
{
	const char *init = bootargs_linux_init(args);
	bool forced = str_equal(bootargs_get(args, "androidboot.force_normal_boot"), "1");
	bool recovery =
		tree_has(ramdisk, forced ? MODE_NORMAL_ROOT RECOVERY_PROGRAM : RECOVERY_PROGRAM);
	struct mode mode = {
		.inner_root = forced ? MODE_NORMAL_ROOT : NULL,
		.mounts_fstab = !recovery,
		.android = !init,
		.init = init ?: MODE_ANDROID_INIT,
	};

	if (str_equal(bootargs_get(args, "androidboot.mode"), "charger"))
		set_kind(&mode, MODULE_MODE_CHARGER, "androidboot.mode=charger");
	else if (forced)
		set_kind(&mode, MODULE_MODE_NORMAL, "androidboot.force_normal_boot=1");
	else if (recovery)
		set_kind(&mode, MODULE_MODE_RECOVERY,
			 "the ramdisk has " RECOVERY_PROGRAM
			 " and androidboot.force_normal_boot is not 1");
	else
		set_kind(&mode, MODULE_MODE_NORMAL, "the ramdisk has no " RECOVERY_PROGRAM);

	if (bootargs_unlocked(args))
		mode.console = console_wanted(args);
	else
		mode.console_refused = console_wanted(args) != MODE_CONSOLE_OFF;
	return mode;
}

bool mode_boots_without_fstab(const struct mode *mode, const struct tree *root,
			      const struct error *error)
{
	return error_is(error, "fstab-not-found") && tree_has(root, mode->init);
}

struct error *mode_init_unverified(const struct mode *mode)
{
	struct error *error = error_fault(
		"init-unverified", "kindling.init=%s is not on a verified partition", mode->init);

	error_fix(error, "put the init on the verified root, or unlock the device");
	return error;
}

struct error *mode_console_refusal(void)
{
	return error_fault("console-refused",
			   "androidboot.first_stage_console is ignored on a locked device");
}
