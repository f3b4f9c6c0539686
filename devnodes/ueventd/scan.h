/*
 * Replays the devices that exist as "add" events, from the lists that sysfs keeps. A device, bus
 * or class that cannot be read is logged and passed over, and so is a handler's error.
 */
#pragma once

#include "devnodes/listener.h"

/* Those that have a device number. */
MUST_CHECK struct error *scan_numbered(listener_handler *handle, void *context);
/* The kernel's requests for firmware that are waiting. */
MUST_CHECK struct error *scan_firmware(listener_handler *handle, void *context);
/* Those of every bus and class. Unless `detailed`, an event has only its path and subsystem. */
MUST_CHECK struct error *scan_all(bool detailed, listener_handler *handle, void *context);
/* One device, if it still exists. Any error is returned. */
MUST_CHECK struct error *scan_device(const char *path, listener_handler *handle, void *context);
