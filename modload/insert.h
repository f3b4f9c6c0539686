/* Hands a module file to the running kernel, and explains a refusal. */
#pragma once

#include "modload/index.h"

/*
 * From now on, refusals are explained without reading the kernel's log. Android's policies do not
 * let init's domains read it, and record each attempt.
 */
void module_insert_without_kernel_log(void);
/* A module_inserter; `context` is not used. */
MUST_CHECK struct error *module_insert(void *context, const struct module *module, bool *present);
/* As insmod does: no dependencies. `force` ignores the version magic and the symbol CRCs. */
MUST_CHECK struct error *module_insert_file(const char *path, const char *options, bool force);
