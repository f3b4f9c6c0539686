/* Answers the kernel's requests for firmware that it could not find by itself. */
#pragma once

#include "devnodes/uevent.h"
#include "devnodes/ueventd/ueventd.h"
#include "devnodes/ueventd/ueventd_rc.h"

struct firmware_request {
	const struct ueventd_rc *rc;
	const struct ueventd_hooks *hooks;
	const struct uevent *event;
};

/* A child_work for a `struct firmware_request`. It may wait for a partition to be mounted. */
MUST_CHECK struct error *firmware_serve(void *request);
/* Runs a handler, and appends the file name that it prints to `name`. */
MUST_CHECK struct error *firmware_ask_handler(const struct firmware_handler *handler,
					      const struct uevent *event, struct buf *name);
