/* clang-format off */

/* The first stage mounts /apex; from 11 the second does. */
TRAIT(FIRST_STAGE_MOUNTS_APEX, RELEASE_FIRST, RELEASE_11, "init/first_stage_init.cpp")
/* The root has /second_stage_resources, where the second stage finds the ramdisk's build.prop. */
TRAIT(SECOND_STAGE_RESOURCES, RELEASE_12, RELEASE_NEVER, "rootdir/Android.mk")
/* The second stage runs overlay_remounter from /second_stage_resources, so that has no noexec. */
TRAIT(EXECUTABLE_RESOURCES, RELEASE_16, RELEASE_NEVER, "init/first_stage_init.cpp")
