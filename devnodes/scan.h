/*
 * Replays the devices that exist as "add" events, from the lists that sysfs keeps. A device that
 * cannot be read is logged and passed over.
 */
#pragma once

#include "devnodes/listener.h"

/* Those that have a device number. */
MUST_CHECK struct error *scan_numbered(listener_handler *handle, void *context);
MUST_CHECK struct error *scan_class(const char *name, listener_handler *handle, void *context);
/* Those of every bus and class. Unless `detailed`, an event has only its path and subsystem. */
MUST_CHECK struct error *scan_all(bool detailed, listener_handler *handle, void *context);
/* One device, if it still exists. */
MUST_CHECK struct error *scan_device(const char *path, listener_handler *handle, void *context);
