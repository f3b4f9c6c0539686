/*
 * The nodes and links that one device has. ueventd keeps these, because sysfs has forgotten a
 * device by the time that its removal is announced.
 */
#pragma once

#include "devnodes/boot_devices.h"
#include "devnodes/uevent.h"
#include "devnodes/ueventd/ueventd_rc.h"

/* It owns its strings. */
struct record {
	char *path; /* the uevent's */
	mode_t type;
	dev_t number;
	bool mapped;         /* by device-mapper, whose names are unique */
	struct strvec nodes; /* the links lead to the first */
	struct strvec links;
};

/* Works out the names for a device that has a number, and changes nothing. */
MUST_CHECK struct error *record_plan(const struct ueventd_rc *rc, const struct boot_devices *boot,
				     const struct uevent *event, struct record **record);
/* Makes the nodes with their owners and labels, and the links. */
MUST_CHECK struct error *record_create(const struct ueventd_rc *rc, const struct record *record);
/* Removes the names that `successor`, which may be NULL, does not have. */
MUST_CHECK struct error *record_remove(const struct record *record, const struct record *successor);
/* Sets *record to NULL, and accepts that. */
void record_free(struct record **record);
