/* The functions behind the table of verbs, and the few helpers that their files share. */
#pragma once

#include "secondstage/rc/call.h"

#define RC_WAIT_SECONDS 5
#define RC_MODE_BITS 07777

/* files.c */
rc_function rc_chmod, rc_check_chmod, rc_chown, rc_check_chown, rc_copy, rc_copy_per_line, rc_rm,
	rc_rmdir, rc_symlink, rc_write, rc_restorecon, rc_check_restorecon;
MUST_CHECK struct error *rc_parse_mode(const char *text, mode_t *mode);
/* Refuses a link, and a file that anyone but its owner may write. */
MUST_CHECK struct error *rc_vet_file(const char *path);
MUST_CHECK struct error *rc_vet_mode(const char *path, mode_t mode);

/* mkdir.c */
rc_function rc_mkdir, rc_check_mkdir;

/* readahead.c */
rc_function rc_readahead;

/* mount.c */
rc_function rc_mount, rc_umount, rc_swapoff;

/* fstab.c */
rc_function rc_mount_all, rc_check_mount_all, rc_umount_all, rc_swapon_all, rc_verity_update_state;

/* services.c */
rc_function rc_start, rc_stop, rc_restart, rc_check_restart, rc_enable, rc_class_start,
	rc_class_stop, rc_class_reset, rc_class_restart, rc_check_class_restart, rc_interface_start,
	rc_interface_stop, rc_interface_restart, rc_exec, rc_exec_background, rc_check_exec,
	rc_exec_start, rc_mark_post_data, rc_class_reset_post_data, rc_class_start_post_data;

/* properties.c */
rc_function rc_setprop, rc_check_setprop, rc_wait_for_prop, rc_check_wait_for_prop,
	rc_load_persist_props;
/* A property_source lookup for the running system. */
const char *rc_live_property(void *context, const char *name);
/* Holds the call until the property has the value. Both strings must last as long as the call. */
MUST_CHECK struct error *rc_await_property(struct rc_call *call, const char *name,
					   const char *value);
void rc_release_property_waiters(const char *name, const char *value);
/* Resumes a call that rc_await_property holds, with an error. */
void rc_stop_awaiting(struct rc_call *call, struct error *error);

/* wait.c */
rc_function rc_wait, rc_check_wait;
/* Blocks, so it is not for PID 1. */
MUST_CHECK struct error *rc_poll_for_path(const char *path, double seconds);

/* system.c */
rc_function rc_bootchart, rc_check_bootchart, rc_export, rc_load_exports, rc_ifup, rc_insmod,
	rc_loglevel, rc_check_loglevel, rc_set_kernel_name, rc_setrlimit, rc_check_setrlimit,
	rc_sysclktz, rc_check_sysclktz, rc_trigger, rc_no_effect, rc_removed;

/* vold.c */
rc_function rc_installkey, rc_init_user0;

/* android.c */
rc_function rc_update_linker_config, rc_perform_apex_config, rc_check_perform_apex_config,
	rc_enter_default_mount_ns;
