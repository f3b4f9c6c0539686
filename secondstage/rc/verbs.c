/* Every command of Android 12 to 16. */
#include "secondstage/rc/verbs.h"

#include "secondstage/rc/commands/commands.h"

#define ON_FILE (RC_SUBCONTEXT | RC_PATH_OPTIONAL)

/* Sorted by name. */
static const struct rc_verb verbs[] = {
	{ "bootchart", 1, 1, 0, rc_bootchart, rc_check_bootchart },
	{ "chmod", 2, 2, ON_FILE, rc_chmod, rc_check_chmod },
	{ "chown", 2, 3, ON_FILE, rc_chown, rc_check_chown },
	{ "class_reset", 1, 1, 0, rc_class_reset, NULL },
	{ "class_reset_post_data", 1, 1, 0, rc_class_reset_post_data, NULL },
	{ "class_restart", 1, 2, 0, rc_class_restart, rc_check_class_restart },
	{ "class_start", 1, 1, 0, rc_class_start, NULL },
	{ "class_start_post_data", 1, 1, 0, rc_class_start_post_data, NULL },
	{ "class_stop", 1, 1, 0, rc_class_stop, NULL },
	{ "copy", 2, 2, RC_SUBCONTEXT, rc_copy, NULL },
	{ "copy_per_line", 2, 2, RC_SUBCONTEXT, rc_copy_per_line, NULL },
	{ "domainname", 1, 1, RC_SUBCONTEXT, rc_set_kernel_name, NULL },
	{ "enable", 1, 1, RC_NAMES_SERVICE, rc_enable, NULL },
	{ "enter_default_mount_ns", 0, 0, 0, rc_enter_default_mount_ns, NULL },
	{ "exec", 1, RC_MANY, 0, rc_exec, rc_check_exec },
	{ "exec_background", 1, RC_MANY, 0, rc_exec_background, rc_check_exec },
	{ "exec_start", 1, 1, RC_NAMES_SERVICE, rc_exec_start, NULL },
	{ "export", 2, 2, 0, rc_export, NULL },
	{ "hostname", 1, 1, RC_SUBCONTEXT, rc_set_kernel_name, NULL },
	{ "ifup", 1, 1, RC_SUBCONTEXT, rc_ifup, NULL },
	{ "init_user0", 0, 0, 0, rc_init_user0, NULL },
	{ "insmod", 1, RC_MANY, RC_SUBCONTEXT, rc_insmod, NULL },
	{ "installkey", 1, 1, 0, rc_installkey, NULL },
	{ "interface_restart", 1, 1, 0, rc_interface_restart, NULL },
	{ "interface_start", 1, 1, 0, rc_interface_start, NULL },
	{ "interface_stop", 1, 1, 0, rc_interface_stop, NULL },
	{ "load_exports", 1, 1, 0, rc_load_exports, NULL },
	{ "load_persist_props", 0, 0, 0, rc_load_persist_props, NULL },
	{ "load_system_props", 0, 0, 0, rc_no_effect, NULL },
	{ "loglevel", 1, 1, 0, rc_loglevel, rc_check_loglevel },
	{ "mark_post_data", 0, 0, 0, rc_mark_post_data, NULL },
	{ "mkdir", 1, 6, ON_FILE, rc_mkdir, rc_check_mkdir },
	{ "mount", 3, RC_MANY, 0, rc_mount, NULL },
	{ "mount_all", 0, RC_MANY, 0, rc_mount_all, rc_check_mount_all },
	{ "perform_apex_config", 0, 1, 0, rc_perform_apex_config, rc_check_perform_apex_config },
	{ "readahead", 1, 2, RC_SUBCONTEXT, rc_readahead, NULL },
	{ "remount_userdata", 0, 0, 0, rc_removed, NULL },
	{ "restart", 1, 2, RC_NAMES_SERVICE, rc_restart, rc_check_restart },
	{ "restorecon", 1, RC_MANY, ON_FILE, rc_restorecon, rc_check_restorecon },
	{ "restorecon_recursive", 1, RC_MANY, ON_FILE, rc_restorecon, rc_check_restorecon },
	{ "rm", 1, 1, RC_SUBCONTEXT, rc_rm, NULL },
	{ "rmdir", 1, 1, RC_SUBCONTEXT, rc_rmdir, NULL },
	{ "setprop", 2, 2, 0, rc_setprop, rc_check_setprop },
	{ "setrlimit", 3, 3, 0, rc_setrlimit, rc_check_setrlimit },
	{ "start", 1, 1, RC_NAMES_SERVICE, rc_start, NULL },
	{ "stop", 1, 1, RC_NAMES_SERVICE, rc_stop, NULL },
	{ "swapoff", 1, 1, 0, rc_swapoff, NULL },
	{ "swapon_all", 0, 1, 0, rc_swapon_all, NULL },
	{ "symlink", 2, 2, ON_FILE, rc_symlink, NULL },
	{ "sysclktz", 1, 1, 0, rc_sysclktz, rc_check_sysclktz },
	{ "trigger", 1, 1, 0, rc_trigger, NULL },
	{ "umount", 1, 1, 0, rc_umount, NULL },
	{ "umount_all", 0, 1, 0, rc_umount_all, NULL },
	{ "update_linker_config", 0, 0, 0, rc_update_linker_config, NULL },
	{ "verity_update_state", 0, 0, 0, rc_verity_update_state, NULL },
	{ "wait", 1, 2, RC_SUBCONTEXT, rc_wait, rc_check_wait },
	{ "wait_for_prop", 2, 2, 0, rc_wait_for_prop, rc_check_wait_for_prop },
	{ "write", 2, 2, ON_FILE, rc_write, NULL },
};

static int compare_name(const void *name, const void *verb)
{
	return strcmp(name, ((const struct rc_verb *)verb)->name);
}

static struct error *wrong_count(const struct rc_verb *verb, size_t count)
{
	struct error *error =
		error_fault("rc-argument-count", "%s: wrong number of arguments", verb->name);

	if (verb->most == RC_MANY)
		error_wanted(error, "at least %u", verb->least);
	else if (verb->most == verb->least)
		error_wanted(error, "%u", verb->least);
	else
		error_wanted(error, "%u to %u", verb->least, verb->most);
	error_found(error, "%zu", count);
	return error;
}

struct error *rc_verb_find(const struct strvec *words, const struct rc_verb **verb)
{
	const struct rc_verb *found =
		bsearch(words->items[0], verbs, ARRAY_SIZE(verbs), sizeof(*verbs), compare_name);
	size_t count = words->count - 1;

	if (!found)
		return error_fault("rc-unknown-command", "unknown command \"%s\"", words->items[0]);
	if (count < found->least || (count > found->most && found->most != RC_MANY))
		return wrong_count(found, count);
	*verb = found;
	return NULL;
}
