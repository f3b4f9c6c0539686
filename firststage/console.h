/* The first-stage console, for bringing up an unlocked device. */
#pragma once

#include "common/android/bootargs.h"

/* Runs /first_stage.sh if there is one, then a shell if the kernel has a console, and waits. */
void console_run(const struct bootargs *args);
