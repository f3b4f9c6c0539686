/* The sockets through which other processes set properties, served from init's event loop. */
#pragma once

#include "common/error.h"

/*
 * Listens in `dir` (PROPERTY_SOCKET_DIR), once the loop exists. It also serves
 * selinux.restorecon_recursive, in a child process.
 */
MUST_CHECK struct error *property_server_start(const char *dir);
