/* ueventd's state, and what it does for one event. Start with a zeroed one. */
#pragma once

#include "devnodes/disks.h"
#include "devnodes/ueventd/record.h"
#include "devnodes/ueventd/ueventd.h"

struct manager {
	const struct ueventd_hooks *hooks;
	struct ueventd_rc rc;
	struct disks disks;    /* for its boot devices */
	struct map records;    /* by the device's path */
	struct strvec aliases; /* of devices whose drivers are yet to be loaded */
	struct arena alias_arena;
	bool sys_labelled; /* coldboot has done all of /sys, so a new device needs its own labels */
	bool failed;       /* something was logged as an error */
};

/* These are listener_handlers. They log what fails for a device, and go on. */
MUST_CHECK struct error *manager_handle(void *manager, const struct uevent *event);
/* The parts that make no node: /sys rules and labels, firmware and drivers. */
MUST_CHECK struct error *manager_tend(void *manager, const struct uevent *event);
/* Adds a device to `records`, and makes nothing. */
MUST_CHECK struct error *manager_record(void *manager, const struct uevent *event);

/* Logs and frees `error`, which may be NULL. */
void manager_note(struct manager *manager, struct error *error);
void manager_free_records(struct map *records);
void manager_free(struct manager *manager);

/* Brings /dev and /sys in line with the devices that exist, whatever was missed before. */
MUST_CHECK struct error *coldboot_run(struct manager *manager);
