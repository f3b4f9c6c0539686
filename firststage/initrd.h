/* What systemd and udev expect an initrd to have done. Only for kindling.init=. */
#pragma once

#include "common/error.h"

/* Mounts a tmpfs on /run, if the root has that directory and nothing is mounted there. */
MUST_CHECK struct error *initrd_mount_run(void);
/* Names each device-mapper device in /dev/mapper, and tells udev that it is complete. */
MUST_CHECK struct error *initrd_publish_mapped(void);
