/* Keeps the dev.mnt.* properties in step with the mounted block devices. */
#pragma once

#include "common/error.h"

/* Needs the event loop and the property store. */
MUST_CHECK struct error *mount_watch_open(void);
