/* The boot that a check foresees, for the report. */
#pragma once

#include "bootcheck/boot/check.h"
#include "common/cli/json.h"

/* Adds its members to the object `boot`. What is not known is null or empty. */
MUST_CHECK struct error *describe_boot(const struct check *check, json_t *boot);
/* Prints that object as text. */
void describe_print(const json_t *boot);
