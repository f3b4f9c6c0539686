/* clang-format off */

/* libprocessgroup finds the controllers in /dev/cgroup_info/cgroup.rc. Its libraries overrule this. */
TRAIT(CGROUP_RC, RELEASE_FIRST, RELEASE_15_QPR2, "libprocessgroup/setup/cgroup_map_write.cpp")
/* Each controller in cgroup.rc has its MaxActivationDepth. The libraries overrule this too. */
TRAIT(CGROUP_RC_DEPTH, RELEASE_15_QPR1, RELEASE_15_QPR2, "libprocessgroup/cgrouprc_format/cgroup_controller.cpp")
/* The uid_N groups lie in system/ and apps/. A build flag decides, so the libraries overrule it. */
TRAIT(CGROUP_APP_ISOLATION, RELEASE_16, RELEASE_NEVER, "libprocessgroup/task_profiles.cpp")
/* The version 2 hierarchy is mounted with memory_recursiveprot. */
TRAIT(CGROUP_RECURSIVE_PROTECTION, RELEASE_13, RELEASE_NEVER, "libprocessgroup/setup/cgroup_map_write.cpp")
/* Version 2 controllers are activated in each uid_N group. */
TRAIT(CGROUP_UID_ACTIVATION, RELEASE_13, RELEASE_NEVER, "libprocessgroup/processgroup.cpp")
/* Every service starts with the task profile NormalIoPriority. */
TRAIT(NORMAL_IO_PRIORITY, RELEASE_14, RELEASE_NEVER, "init/service.cpp")
/* A service with no `writepid` line joins ro.cpuset.default too. */
TRAIT(DEFAULT_CPUSET_FOR_ALL, RELEASE_FIRST, RELEASE_14, "init/service_utils.cpp")
/* `writepid` of a well-known cpuset or blkio group stands for a task profile. */
TRAIT(WRITEPID_PROFILES, RELEASE_13, RELEASE_NEVER, "init/service_parser.cpp")
/* So does `writepid` of a well-known schedtune group. */
TRAIT(WRITEPID_SCHEDTUNE_PROFILES, RELEASE_13, RELEASE_15_QPR2, "init/service_parser.cpp")
/* A second `task_profiles` line adds to the first, where it used to replace it. */
TRAIT(TASK_PROFILES_ADD_UP, RELEASE_13, RELEASE_NEVER, "init/service_parser.cpp")

/* servicemanager and hwservicemanager start in the default mount namespace, however early. */
TRAIT(SERVICE_MANAGERS_SEE_APEXES, RELEASE_14, RELEASE_NEVER, "init/service.cpp")
/* After `enter_namespace net`, the filesystems below /sys are mounted again. */
TRAIT(NETWORK_NAMESPACE_KEEPS_MOUNTS, RELEASE_16, RELEASE_NEVER, "init/service_utils.cpp")
/* ro.boot.serialconsole=0 keeps a `console` service from restarting. */
TRAIT(SERIAL_CONSOLE_SWITCH, RELEASE_14, RELEASE_NEVER, "init/service.cpp")
/* An exit with status 0 counts as a crash of a critical or updatable service. */
TRAIT(CLEAN_EXIT_IS_CRASH, RELEASE_FIRST, RELEASE_14_QPR2, "init/service.cpp")
/* Crashes ask for an APEX rollback only with ro.apex.updatable. */
TRAIT(ROLLBACK_NEEDS_UPDATABLE, RELEASE_FIRST, RELEASE_14_QPR2, "init/service.cpp")
/* A service that dies of a memory tagging fault restarts with synchronous checks. */
TRAIT(TAGGING_UPGRADE, RELEASE_14, RELEASE_NEVER, "init/service.cpp")
/* A critical service reboots the device at most once a day. */
TRAIT(CRASH_REBOOT_ONCE_A_DAY, RELEASE_15, RELEASE_NEVER, "init/service.cpp")

/* An APEX may have BASE.NNrc in place of BASE.rc. */
TRAIT(APEX_VERSIONED_SCRIPTS, RELEASE_13, RELEASE_NEVER, "init/builtins.cpp")
/* Init reads apex-info-list.xml, and the scripts of a vendor's APEX are vendor scripts. */
TRAIT(APEX_VENDOR_SCRIPTS, RELEASE_14, RELEASE_NEVER, "init/init.cpp")
/* /apex/sharedlibs gets a directory in /data/misc/apexdata, as if it were an APEX. */
TRAIT(APEX_SHAREDLIBS_DATA, RELEASE_FIRST, RELEASE_14_QPR2, "init/builtins.cpp")
/* Init runs linkerconfig only with ro.apex.updatable. */
TRAIT(LINKERCONFIG_NEEDS_UPDATABLE, RELEASE_FIRST, RELEASE_13, "init/builtins.cpp")
/* class_reset_post_data and class_start_post_data exist, for full-disk encryption. */
TRAIT(POST_DATA_CLASSES, RELEASE_FIRST, RELEASE_13, "init/builtins.cpp")

/* A device may offer reboot,userspace. */
TRAIT(USERSPACE_REBOOT, RELEASE_11, RELEASE_15_QPR1, "init/reboot.cpp")
/* reboot,quiescent leaves a command for the bootloader. */
TRAIT(QUIESCENT_MESSAGE, RELEASE_13, RELEASE_NEVER, "init/reboot.cpp")
/* So does `quiescent` in any later field. */
TRAIT(QUIESCENT_IN_ANY_FIELD, RELEASE_15, RELEASE_NEVER, "init/reboot.cpp")
