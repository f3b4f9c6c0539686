/* Foresees whether the kernel would run an init. */
#pragma once

#include "bootcheck/boot/check.h"

/*
 * Fills in `program` as far as it gets. The faults are "init-missing", "init-not-executable",
 * "init-wrong-arch" and "init-no-interpreter".
 */
MUST_CHECK struct error *program_check(struct check *check, const struct view *view,
				       const char *path, struct program *program);
/* The same for the init that the first stage hands over to, which can also be "init-loop". */
MUST_CHECK struct error *program_check_next(struct check *check, const struct view *view);
/* The architecture alone, for when the kernel's has become known since. */
MUST_CHECK struct error *program_check_arch(const struct check *check,
					    const struct program *program);
/* Notes the fault of a program in the ramdisk. An absent file may be in an image not given. */
void program_note(struct check *check, const char *place, struct error *error);
