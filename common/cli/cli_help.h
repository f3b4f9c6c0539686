/* The --help text, made from the same tables that cli.c parses with. */
#pragma once

#include "common/cli/cli.h"

struct cli_options {
	VEC_FIELDS(const struct cli_option *);
};

/* With a NULL verb, or the unnamed one, the program's verbs are listed too. */
void cli_print_help(const struct cli_program *program, const struct cli_verb *verb,
		    const struct cli_options *options);
