/* selinux.restorecon_recursive: relabelling on request, without holding up init. */
#pragma once

#include "common/error.h"

/* Relabels `path` in a child, after those asked for earlier, then sets the property to it. */
MUST_CHECK struct error *restorecon_enqueue(const char *path);
