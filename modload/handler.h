/* The programs that dyn_options lines name, whose output is a module's options. */
#pragma once

#include "modload/index.h"

/*
 * Runs each and waits for it; call it before module_index_add_bootargs. A failure is logged, and
 * that module loads without the options.
 */
void module_run_handlers(struct module_index *index);
