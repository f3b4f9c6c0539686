/* Prints a JSON object for people: an indented outline that leaves out what is null or empty. */
#pragma once

#include "common/cli/json.h"

MUST_CHECK struct error *outline_print(json_t *object);
