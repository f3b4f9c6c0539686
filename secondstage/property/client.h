/* Setting a property from outside init. */
#pragma once

#include "common/error.h"

#define PROPERTY_SOCKET_DIR "/dev/socket"

/* Asks init and waits for its answer. It needs no property_attach. Never call it in init. */
MUST_CHECK struct error *property_request(const char *name, const char *value);
/* The same, with the sockets in another directory. */
MUST_CHECK struct error *property_request_in(const char *dir, const char *name, const char *value);
