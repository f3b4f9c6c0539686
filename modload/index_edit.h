/* How the parsers add to an index. */
#pragma once

#include "modload/index.h"

/* Finds a module as module_index_find does, or adds it. */
MUST_CHECK struct error *module_index_intern(struct module_index *index, const char *name,
					     struct module **module);
/* `pattern` is rewritten in place, and must live as long as the index. */
MUST_CHECK struct error *module_index_add_alias(struct module_index *index, char *pattern,
						struct module *module);
/* Cuts up `options`, which must last as long as the index. */
void module_set_options(struct module *module, char *options);
