/* clang-format off */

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
