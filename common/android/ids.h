/*
 * Android's user and group names: the fixed ones, the forms u0_a12 and oem_5001, numbers, and the
 * partitions' passwd and group files. A zeroed struct knows all but the files.
 */
#pragma once

#include <sys/types.h>

#include "common/map.h"
#include "common/tree.h"

struct ids {
	bool legacy_oem;   /* launched before Android 10, so oem_N may be any free id from 2900 */
	bool assume_files; /* for checks with no partitions: a name that they may list resolves */
	struct arena arena;
	struct map users;
	struct map groups;
};

/* Adds the files that exist, and warns of bad lines. Call it again after mounting a partition. */
MUST_CHECK struct error *ids_load(struct ids *ids, const struct tree *tree);
void ids_free(struct ids *ids);

/* These fail with "user-unknown" and "group-unknown", and then leave the result alone. */
MUST_CHECK struct error *ids_user(const struct ids *ids, const char *name, uid_t *uid);
MUST_CHECK struct error *ids_group(const struct ids *ids, const char *name, gid_t *gid);
