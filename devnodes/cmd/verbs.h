/* The verbs of the devnodes command. */
#pragma once

#include "common/cli/cli.h"

extern const struct cli_verb devnodes_coldboot;
extern const struct cli_verb devnodes_daemon;
extern const struct cli_verb devnodes_rules;
extern const struct cli_verb devnodes_wait;
