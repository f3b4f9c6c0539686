/* Control groups as libprocessgroup lays them out, and the task profiles that refer to them. */
#pragma once

#include "common/error.h"

/* The built-in action that mounts what cgroups.json describes. Without that file it does nothing.
 */
MUST_CHECK struct error *cgroups_setup(void);
