/*
 * What differs between Android releases: TRAIT(name, since, before, source). A release has the
 * trait from `since` up to, but not including, `before`. The source is a file of AOSP's system/core
 * unless it says otherwise. What the system can be asked for itself has no row; docs/releases.md
 * lists those questions.
 */
/* clang-format off */

/* ---- The first stage */

/* The second stage reads its start time from INIT_STARTED_AT. */
TRAIT(INIT_STARTED_AT, RELEASE_FIRST, RELEASE_11, "init/init.cpp")
/* The first stage mounts /apex; from 11 the second does. */
TRAIT(FIRST_STAGE_MOUNTS_APEX, RELEASE_FIRST, RELEASE_11, "init/first_stage_init.cpp")
/* The root has /second_stage_resources, where the second stage finds the ramdisk's build.prop. */
TRAIT(SECOND_STAGE_RESOURCES, RELEASE_12, RELEASE_NEVER, "rootdir/Android.mk")
/* The second stage runs overlay_remounter from /second_stage_resources, so that has no noexec. */
TRAIT(EXECUTABLE_RESOURCES, RELEASE_16, RELEASE_NEVER, "init/first_stage_init.cpp")
/* skip_mount.cfg is in /system/etc; from 11 it is system_ext's. */
TRAIT(SKIP_MOUNT_IN_SYSTEM, RELEASE_FIRST, RELEASE_11, "fs_mgr/fs_mgr_fstab.cpp")
/* A first-stage mount follows a symbolic link at its mount point. */
TRAIT(MOUNT_POINT_LINKS, RELEASE_FIRST, RELEASE_12, "init/first_stage_mount.cpp")
/* The scratch image on /data is mapped only if the super has the flag OVERLAYS_ACTIVE. */
TRAIT(OVERLAYS_FLAG, RELEASE_14_QPR3, RELEASE_NEVER, "fs_mgr/fs_mgr_overlayfs_control.cpp")
/* The first stage asks recovery for the wipe that trade-in mode wants. */
TRAIT(TRADE_IN_WIPE, RELEASE_15_QPR2, RELEASE_NEVER, "init/first_stage_mount.cpp")

/* ---- Mounting, formatting and encryption */

/* The next five choose the words that vdc is offered first; its answer decides. */
/* encryptFstab is told whether to format, and as which type. */
TRAIT(VDC_FORMATS, RELEASE_12, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* mountFstab and encryptFstab are told of a zoned device. */
TRAIT(VDC_ZONED, RELEASE_14, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* The flag device= replaces zoned_device, and both commands get the list. */
TRAIT(FSTAB_DEVICE_LIST, RELEASE_15, RELEASE_NEVER, "fs_mgr/libfstab/fstab.cpp")
/* encryptFstab gets length=. */
TRAIT(VDC_LENGTH, RELEASE_15_QPR1, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* encryptFstab is told which devices are aliased. */
TRAIT(VDC_ALIASES, RELEASE_15_QPR2, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")

/* The flag zoned_device adds /dev/block/by-name/zoned_device to an f2fs. */
TRAIT(FSTAB_ZONED_DEVICE, RELEASE_14, RELEASE_15, "fs_mgr/libfstab/fstab.cpp")
/* encryptable= lets a volume be used until the user has it encrypted. */
TRAIT(OPTIONAL_DISK_ENCRYPTION, RELEASE_FIRST, RELEASE_13, "fs_mgr/fs_mgr.cpp")
/* A volume whose encryption in place was interrupted is formatted. */
TRAIT(FORMAT_IF_INTERRUPTED, RELEASE_15_QPR1, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* Project quotas do not depend on external_storage.projid.enabled. */
TRAIT(PROJECT_QUOTAS_ALWAYS, RELEASE_13, RELEASE_NEVER, "fs_mgr/fs_mgr_format.cpp")
/* mount_all sets ro.fstype.data. */
TRAIT(DATA_TYPE_PROPERTY, RELEASE_15, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* verity_update_state sets partition.NAME.verified.root_digest. */
TRAIT(VERITY_DIGEST_PROPERTY, RELEASE_13, RELEASE_NEVER, "init/builtins.cpp")
/* verity_update_state sets partition.NAME.verified.check_at_most_once. */
TRAIT(VERITY_ONCE_PROPERTY, RELEASE_14, RELEASE_NEVER, "init/builtins.cpp")
/* Without encryption=, mkdir goes by a list of names under /data. */
TRAIT(MKDIR_INFERS_ENCRYPTION, RELEASE_FIRST, RELEASE_14, "init/util.cpp")
/* fileencryption needs no value. Before, it is an unknown flag without one. */
TRAIT(BARE_FILE_ENCRYPTION, RELEASE_14_QPR2, RELEASE_NEVER, "fs_mgr/libfstab/fstab.cpp")
/* The mount table has the kernel's name for a device, not the link that the fstab names. */
TRAIT(MOUNT_RESOLVES_SOURCE, RELEASE_14_QPR2, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* /dev/fscklogs/log gets an fs_stat line for every type of filesystem, not only for ext4. */
TRAIT(FS_STAT_OF_EVERY_TYPE, RELEASE_14, RELEASE_NEVER, "fs_mgr/fs_mgr.cpp")
/* fsck.f2fs's output is left out of /dev/fscklogs/log. */
TRAIT(F2FS_CHECK_UNLOGGED, RELEASE_13, RELEASE_14, "fs_mgr/fs_mgr.cpp")
/* /metadata gets fs-verity, as /data does. */
TRAIT(METADATA_FS_VERITY, RELEASE_13, RELEASE_NEVER, "fs_mgr/fs_mgr_fstab.cpp")

/* ---- Control groups, services, APEXes and reboots */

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
/* A version 2 controller whose Path is "." keeps that in its path. */
TRAIT(CGROUP_DOT_PATH, RELEASE_FIRST, RELEASE_13, "libprocessgroup/setup/cgroup_map_write.cpp")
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

/* dev.mnt.blk.* names the device with the mount's queue, and dev.mnt has no dev or rootdisk. */
TRAIT(MOUNT_QUEUE_PROPERTY, RELEASE_FIRST, RELEASE_13, "init/mount_handler.cpp")

/* A device may offer reboot,userspace. */
TRAIT(USERSPACE_REBOOT, RELEASE_11, RELEASE_15_QPR1, "init/reboot.cpp")
/* reboot,quiescent leaves a command for the bootloader. */
TRAIT(QUIESCENT_MESSAGE, RELEASE_13, RELEASE_NEVER, "init/reboot.cpp")
/* So does `quiescent` in any later field. */
TRAIT(QUIESCENT_IN_ANY_FIELD, RELEASE_15, RELEASE_NEVER, "init/reboot.cpp")

/* ---- Start-up, properties, SELinux and ueventd */

/* Without ro.apex.updatable the APEXes are flattened, and there is one mount namespace. */
TRAIT(APEX_UPDATABLE_PROPERTY, RELEASE_FIRST, RELEASE_14_QPR2, "init/mount_namespace.cpp")
/* Init mounts flattened APEXes itself. Later, apexd does. */
TRAIT(INIT_MOUNTS_FLATTENED_APEXES, RELEASE_11, RELEASE_13, "init/mount_namespace.cpp")
/* There is a second set of properties for old apps, if file_contexts labels it. */
TRAIT(APPCOMPAT_PROPERTIES, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
/* The system group has a property socket of its own, if file_contexts labels it. */
TRAIT(SYSTEM_PROPERTY_SOCKET, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
/* SEPolicy.zip adds to the policy. */
TRAIT(APEX_POLICY, RELEASE_13, RELEASE_14_QPR2, "init/selinux.cpp")
/* The first stage makes /dev/selinux, so it exists even without a SEPolicy.zip. */
TRAIT(APEX_POLICY_DIR_ALWAYS, RELEASE_13, RELEASE_14, "init/first_stage_init.cpp")
/* selinux_setup reads from a snapshot to see that the new snapuserd serves it. */
TRAIT(SNAPUSERD_PROBED, RELEASE_13, RELEASE_NEVER, "init/snapuserd_transition.cpp")
/* Init makes the first stage's snapuserd a service, if that says that it can take a socket. */
TRAIT(SNAPUSERD_ADOPTED, RELEASE_13, RELEASE_NEVER, "init/init.cpp")
/* It does so even if the first stage says nothing. */
TRAIT(SNAPUSERD_ALWAYS_ADOPTED, RELEASE_16, RELEASE_NEVER, "init/snapuserd_transition.cpp")
/* Init derives ro.vendor.api_level. */
TRAIT(VENDOR_API_LEVEL, RELEASE_13, RELEASE_NEVER, "init/property_service.cpp")
/* That level may be a date, and ro.board.api_level counts only beside ro.board.first_api_level. */
TRAIT(DATED_VENDOR_API_LEVEL, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
/* Init derives ro.boot.hardware.cpu.pagesize. */
TRAIT(PAGE_SIZE_PROPERTY, RELEASE_15_QPR1, RELEASE_NEVER, "init/property_service.cpp")
/* A line of a .prop file that the policy refuses leaves an audit record as well as a warning. */
TRAIT(PROP_FILES_AUDITED, RELEASE_14, RELEASE_NEVER, "init/init.cpp")
/* sys.powerctl keeps its value, for scripts and programs to read. */
TRAIT(POWERCTL_IS_STORED, RELEASE_FIRST, RELEASE_14_QPR2, "init/property_service.cpp")
/* next_boot.* is saved. Android 14's first init deletes a persistent file that holds such a name. */
TRAIT(STAGED_PROPERTIES, RELEASE_14_QPR2, RELEASE_NEVER, "init/persistent_properties.cpp")
/* androidboot.boot_timeout crashes a debuggable system that has not booted in time. */
TRAIT(BOOT_TIMEOUT, RELEASE_16, RELEASE_NEVER, "init/init.cpp")
/* ueventd gives a node that exists already its rule's group. */
TRAIT(UEVENTD_RESETS_GROUP, RELEASE_13, RELEASE_NEVER, "init/devices.cpp")
/* ueventd gives a node that exists already its rule's mode. */
TRAIT(UEVENTD_RESETS_MODE, RELEASE_14, RELEASE_NEVER, "init/devices.cpp")
/* The VFIO container is /dev/vfio/vfio, not /dev/vfio. */
TRAIT(VFIO_DIR, RELEASE_14_QPR2, RELEASE_NEVER, "init/devices.cpp")
/* ueventd labels its links by file_contexts. */
TRAIT(UEVENTD_LABELS_LINKS, RELEASE_16, RELEASE_NEVER, "init/devices.cpp")
/* A firmware handler that fails runs again once apexd.status, which ueventd may read, is set. */
TRAIT(FIRMWARE_HANDLER_RETRY, RELEASE_14_QPR2, RELEASE_NEVER, "init/firmware_handler.cpp")
