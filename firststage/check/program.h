/* Foresees whether the kernel would run an init. */
#pragma once

#include "firststage/check/check.h"

/*
 * Fills in `program` as far as it gets. The faults are "init-missing", "init-not-executable",
 * "init-wrong-arch" and "init-no-interpreter".
 */
MUST_CHECK struct error *program_check(struct check *check, const struct view *view,
				       const char *path, struct program *program);
