/* The verbs of the fsmount command. */
#pragma once

#include "common/cli.h"

extern const struct cli_verb super_verb;
extern const struct cli_verb extract_verb;
extern const struct cli_verb mksuper_verb;
