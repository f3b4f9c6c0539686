/* clang-format off */

/* Without ro.apex.updatable the APEXes are flattened, and there is one mount namespace. */
TRAIT(APEX_UPDATABLE_PROPERTY, RELEASE_FIRST, RELEASE_14_QPR2, "init/mount_namespace.cpp")
/* Init mounts flattened APEXes itself. Later, apexd does. */
TRAIT(INIT_MOUNTS_FLATTENED_APEXES, RELEASE_11, RELEASE_13, "init/mount_namespace.cpp")
/* There is a second set of properties for old apps, if file_contexts labels it. */
TRAIT(APPCOMPAT_PROPERTIES, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
/* The system group has a property socket of its own, if file_contexts labels it. */
TRAIT(SYSTEM_PROPERTY_SOCKET, RELEASE_14_QPR2, RELEASE_NEVER, "init/property_service.cpp")
