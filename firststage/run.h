/* The first stage's entry, for /init and for a second stage that the kernel starts. */
#pragma once

#include "common/base.h"

/* For PID 1 only. Ends in the exec of the next init, or in a reboot. */
NORETURN void run_first_stage(char **argv);
