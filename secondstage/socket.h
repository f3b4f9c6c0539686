/* Giving a socket its name in /dev/socket. */
#pragma once

#include <sys/types.h>
#include <sys/un.h>

#include "common/error.h"

/* Replaces any old file. The new one has `mode`, and its label from file_contexts. */
MUST_CHECK struct error *socket_bind_labelled(int fd, const struct sockaddr_un *address,
					      mode_t mode);
