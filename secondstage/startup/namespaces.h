/*
 * Android's two mount namespaces, which differ in /apex and /linkerconfig: "bootstrap" for what
 * starts before apexd has finished, and "default". Recovery has one, and so has a system whose
 * APEXes are flattened or absent.
 */
#pragma once

#include "common/error.h"

#define NAMESPACES_LINKER_DIR "/linkerconfig"

/* Mounts a tmpfs on each of /apex, /bootstrap-apex and /linkerconfig that the root has. */
MUST_CHECK struct error *namespaces_mount_dirs(void);
/* Makes the default namespace and stays in the bootstrap one, or mounts flattened APEXes. */
MUST_CHECK struct error *namespaces_create(void);
/* Does nothing in a process that has a mount namespace of its own. */
MUST_CHECK struct error *namespaces_enter(bool bootstrap);
