/* Trade-in mode lets a shop examine a device that was reset, and has it wiped at the next boot. */
#pragma once

#include "common/error.h"

/* Within the metadata partition. It counts the boots that have asked for the wipe. */
#define TRADE_IN_WIPE "/tradeinmode/wipe"

/* Reboots to recovery, with a request in the `misc` device. It returns only with an error. */
MUST_CHECK struct error *trade_in_wipe(const char *misc);
/* The warning for a release that knows no such wipe. */
MUST_CHECK struct error *trade_in_ignored(void);
