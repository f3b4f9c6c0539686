/* bootcheck lint: checks single files with the parsers that the inits use. */
#pragma once

#include "common/cli/cli.h"

extern const struct cli_verb lint_verb;
