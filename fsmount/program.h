/* Runs one of Android's programs to its end, with its output in our log. */
#pragma once

#include "common/error.h"

bool program_exists(const char *path);
/*
 * `argv` ends with NULL. *status is the exit status; if `status` is NULL, any but 0 is an error. A
 * program that is not there is the fault "program-missing".
 */
MUST_CHECK struct error *program_run(const char *const *argv, int *status);
