/* overlay_remounter, with which a build that does without override_creds serves `adb remount`. */
#pragma once

#include "common/error.h"

/* It runs the second stage itself, so this returns only with an error, or if it is not needed. */
MUST_CHECK struct error *remounter_run_if_needed(void);
