/*
 * Runs one of Android's programs to its end, with its output in our log. The output goes through a
 * pseudo-terminal, since Android's policy lets no such program write to a pipe of init's.
 */
#pragma once

#include "common/error.h"

#define PROGRAM_LINE_SIZE 256

struct program_report {
	int copy_fd; /* in: a file that gets the output too, or -1 */
	int status;
	bool printed_usage; /* or a complaint about an option */
	char last_line[PROGRAM_LINE_SIZE];
};

bool program_exists(const char *path);
/*
 * `argv` ends with NULL. *status is the exit status; if `status` is NULL, any but 0 is the fault
 * "program-rejected" when the program did not take its arguments or could not be loaded, and
 * otherwise "program-failed". A program that is not there is the fault "program-missing".
 */
MUST_CHECK struct error *program_run(const char *const *argv, int *status);
/* Likewise, and no exit status is an error. */
MUST_CHECK struct error *program_observe(const char *const *argv, struct program_report *report);
