/* Makes and removes device nodes and the links to them. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

#define NODE_DIR_MODE 0755
#define NODE_DEFAULT_MODE 0600

/* Makes the directories that lead to `path`, as file_make_parents does. */
typedef struct error *node_parent_maker(const char *path, mode_t mode);

/*
 * `mode` includes the type. A node for that device is kept, setting *kept; any
 * other is replaced.
 */
MUST_CHECK struct error *node_make(const char *path, mode_t mode, dev_t number,
				   node_parent_maker *make_parents, bool *kept);
/*
 * A link that leads to another existing device is replaced if `replace` is set. Otherwise it stays,
 * so that a second disk cannot take a name over, and a warning says so.
 */
MUST_CHECK struct error *node_link(const char *target, const char *link, bool replace,
				   node_parent_maker *make_parents);
/* These accept that there is nothing to remove. A link that leads elsewhere stays. */
MUST_CHECK struct error *node_remove(const char *path);
MUST_CHECK struct error *node_unlink(const char *target, const char *link);
