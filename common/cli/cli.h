/*
 * Command lines, from tables: parsing, --help, --version and the exit status. Options are spelled
 * as getopt_long and Python's argparse take them: `--name value`, `--name=value`, an unambiguous
 * prefix, `-n value`, `-nvalue`, anywhere among the operands, up to `--`.
 */
#pragma once

#include "common/vec.h"

struct cli_number {
	uint64_t value; /* holds the default until the option is given */
	bool given;
	bool is_offset; /* may be negative, and then wraps around */
};

/* Set exactly one of the pointers at the end. A table ends with an empty row. */
struct cli_option {
	const char *name;  /* without the dashes */
	const char *value; /* its name in the help, such as "FILE"; NULL if it takes none */
	const char *help;  /* NULL hides an alias from the help */
	char letter;
	bool required;

	bool *flag;
	const char **text;
	struct cli_number *number; /* decimal or 0x, with an optional K, M, G or T */
	struct strvec *list;       /* every use, in order */
	/* For options whose order matters. */
	struct error *(*call)(const struct cli_option *option, const char *value);
	/* The row stands for another table, which several verbs share. */
	const struct cli_option *include;
};

#define CLI_ANY SIZE_MAX

struct cli_verb {
	const char *name;     /* NULL for what runs when no verb is named */
	const char *operands; /* for the usage line: "IMAGE PARTITION" */
	const char *summary;
	const char *example; /* a whole command line */
	const struct cli_option *options;
	bool one_dash; /* long options may also have one dash, as with getopt_long_only */
	size_t min_operands;
	size_t max_operands;
	struct error *(*run)(const struct strvec *operands);
};

struct cli_program {
	const char *name;
	const char *summary;
	const struct cli_verb *const *verbs; /* ends with NULL */
};

/* Returns the exit status: 0, 1 after printing a verb's error, or 2 for error_usage. */
int cli_main(const struct cli_program *program, int argc, char **argv);

/* For a verb that has printed its own findings: exit status 1 with no further message. */
MUST_CHECK struct error *cli_failed(void);
