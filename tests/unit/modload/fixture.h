/* A module directory in the test's tree, and a stand-in kernel that records what it is given. */
#pragma once

#include "modload/boot.h"
#include "tests/unit/unit.h"

/* Writes a file in /lib/modules. */
void write_index(const char *name, const char *text);
/*
 * A module_inserter. It refuses names that start with "bad", has those that start with "old", and
 * appends each name, with any options in brackets, to the `struct buf` in `context`.
 */
struct error *record_insert(void *context, const struct module *module, bool *present);
/* Plans the space-separated `names` from /lib/modules, and runs the plan. */
struct error *run_names(const char *names, const struct module_runner *runner,
			struct module_totals *totals);
