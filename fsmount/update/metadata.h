/*
 * Files on the metadata partition. Nothing there is verified, so it is seen as a root that no link
 * leads out of, and only plain files are opened: a pipe, or a link to one, must not hold up the
 * boot. Paths are within the partition, as in "/ota/state".
 */
#pragma once

#include "common/tree.h"

#define METADATA_POINT "/metadata"

/* The running system's. */
struct tree metadata_tree(void);
/* Whether `path` is a plain file. Damage counts as no. */
bool metadata_has(const struct tree *tree, const char *path);

/* These change the mounted partition. A file that exists keeps its owner, mode and label. */
MUST_CHECK struct error *metadata_write(const char *path, const void *data, size_t size);
MUST_CHECK struct error *metadata_set(const char *path, const char *text);
/* One that is not there is no error. */
MUST_CHECK struct error *metadata_remove(const char *path);
/* The name for a system call, with no link before its last part. `out` holds PATH_MAX bytes. */
MUST_CHECK struct error *metadata_real_path(const char *path, char *out);
