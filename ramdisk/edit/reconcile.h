/* Brings a manifest's list of entries together with what its directory holds now. */
#pragma once

#include "ramdisk/edit/host_files.h"
#include "ramdisk/edit/manifest.h"

/*
 * Fills `cpio` with the listed entries that were not deleted, in their order and with their modes
 * and owners, and then with the files that were added. `root` is the manifest's own directory.
 */
MUST_CHECK struct error *reconcile_archive(const struct manifest_archive *archive, const char *root,
					   struct host_files *files, struct cpio *cpio);
/* The path of a file that the manifest names; NULL when memory runs out. */
const char *reconcile_path(const char *root, const char *name, struct arena *arena);
