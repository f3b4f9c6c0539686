/* clang-format off */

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
/* /metadata gets fs-verity, as /data does. */
TRAIT(METADATA_FS_VERITY, RELEASE_13, RELEASE_NEVER, "fs_mgr/fs_mgr_fstab.cpp")
