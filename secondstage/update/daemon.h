/* The snapuserd that the second stage inherits, while a Virtual A/B update is not yet merged. */
#pragma once

#include "common/error.h"

/* Makes it the service `snapuserd`, and starts the proxy that hands it a socket. */
MUST_CHECK struct error *daemon_adopt(void);
/* Whether it still runs, so that the system's own files depend on it. */
bool daemon_is_serving(void);
/* For a shutdown: has it finish the batch that it is merging. */
void daemon_pause_merge(void);
