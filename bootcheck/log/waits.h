/* The command that init is waiting for, which is the cause of a boot that hangs. */
#pragma once

#include "bootcheck/log/boots.h"

/* Takes any line of a boot. It sets `wait`, or zeroes it once the wait is over. */
MUST_CHECK struct error *log_wait_read(struct log_event *wait, struct arena *arena,
				       const struct log_lines *lines);
