/* The netlink socket on which the kernel announces devices. */
#pragma once

#include "common/error.h"
#include "devnodes/uevent.h"

/* `event` lasts only for the call. */
typedef struct error *listener_handler(void *context, const struct uevent *event);

/* The socket does not block. The caller closes *fd, even after a failure. */
MUST_CHECK struct error *listener_open(size_t buffer_size, int *fd);
/*
 * Handles the events that are waiting, or a good many of them. Those that a process sent are
 * dropped. It sets *lost if the kernel had to drop any, and never clears it.
 */
MUST_CHECK struct error *listener_drain(int fd, listener_handler *handle, void *context,
					bool *lost);
