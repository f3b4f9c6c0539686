/* How PID 1 dies: the cause in the last lines of the log, then a reboot. Only the inits call it. */
#pragma once

#include "common/android/bootargs.h"

/* Turns crashes into fatal errors. A child that crashes only exits. */
void fatal_catch_crashes(void);
/* Reads init_fatal_reboot_target and init_fatal_panic. The default target is the bootloader. */
void fatal_configure(const struct bootargs *args);
/*
 * On an update's new slot: no target counts, so that the bootloader can fall back
 * to the old one.
 */
void fatal_restart_plainly(void);
/* Takes an error that the boot has survived, or NULL. The first is repeated by `fatal`. */
void fatal_remember(struct error *error);
NORETURN void fatal(struct error *error);
/* As `fatal`, with a reboot target of the caller's. */
NORETURN void fatal_to(const char *target, struct error *error);
