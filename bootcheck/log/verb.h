/* bootcheck log: names the first cause in a serial log, dmesg output or a pstore dump. */
#pragma once

#include "common/cli/cli.h"

extern const struct cli_verb log_verb;
