/* The kernel's table of mounts, in its order. A zeroed table is empty; it owns its strings. */
#pragma once

#include "common/tree.h"

/* What is mounted on / is reached only so, until the process changes its root. */
#define MOUNTS_OVER_ROOT "/.."

struct mount_row {
	const char *source;
	const char *target;
	const char *type;
	const char *subtree; /* the part of the filesystem shown: "/" except in a bind mount */
	bool read_only;
};

struct mounts {
	struct arena arena;
	VEC_FIELDS(struct mount_row);
};

/* Appends /proc/self/mountinfo. */
MUST_CHECK struct error *mounts_read(struct mounts *mounts, const struct tree *tree);
/* The mount that is visible at `target`, or NULL. */
const struct mount_row *mounts_find(const struct mounts *mounts, const char *target);
/* Whether `path` lies strictly below `dir`. Both are absolute, with no slash at the end. */
bool mounts_path_below(const char *path, const char *dir);
/* Refuses a filesystem's options that mount(2) would cut short without a word. They may be NULL. */
MUST_CHECK struct error *mounts_check_options(const char *options);
void mounts_free(struct mounts *mounts);
