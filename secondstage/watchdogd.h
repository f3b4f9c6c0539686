/* The watchdogd role, for systems that link that name to init. */
#pragma once

#include "common/error.h"

/* `arguments` is [INTERVAL [MARGIN]] and then NULL. Returns only with an error. */
MUST_CHECK struct error *watchdogd_run(char **arguments);
