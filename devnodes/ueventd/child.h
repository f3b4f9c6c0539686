/* Work that is done in a child process. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

typedef struct error *child_work(void *context);

/* The child starts with no signal blocked, logs its error if it has one, and exits with 0 or 1. */
MUST_CHECK struct error *child_start(child_work *work, void *context, pid_t *pid);
/* An error unless the child exits with 0. `name` is for the message. */
MUST_CHECK struct error *child_wait(pid_t pid, const char *name);
