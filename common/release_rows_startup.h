/* clang-format off */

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
/* /dev/selinux exists even without a SEPolicy.zip. */
TRAIT(APEX_POLICY_FOLDER_ALWAYS, RELEASE_13, RELEASE_14, "init/first_stage_init.cpp")
/* Init derives ro.vendor.api_level. */
TRAIT(VENDOR_API_LEVEL, RELEASE_13, RELEASE_NEVER, "init/property_service.cpp")
/* That level may be a date, and ro.board.api_level counts only beside ro.board.first_api_level. */
TRAIT(DATED_VENDOR_API_LEVEL, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
/* Init derives ro.boot.hardware.cpu.pagesize. */
TRAIT(PAGE_SIZE_PROPERTY, RELEASE_15_QPR1, RELEASE_NEVER, "init/property_service.cpp")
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
TRAIT(VFIO_FOLDER, RELEASE_14_QPR2, RELEASE_NEVER, "init/devices.cpp")
/* ueventd labels its links by file_contexts. */
TRAIT(UEVENTD_LABELS_LINKS, RELEASE_16, RELEASE_NEVER, "init/devices.cpp")
/* A firmware handler that fails runs again once apexd.status, which ueventd may read, is set. */
TRAIT(FIRMWARE_HANDLER_RETRY, RELEASE_14_QPR2, RELEASE_NEVER, "init/firmware_handler.cpp")
