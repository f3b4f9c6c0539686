/* Writes files below a directory, and never anywhere else, whatever their names and links say. */
#pragma once

#include <sys/types.h>

#include "ramdisk/edit/manifest.h"

/* Makes a file that does not exist yet. `name` is relative to the open directory `at`. */
MUST_CHECK struct error *extract_file(int at, const char *name, mode_t mode, struct span data);
/*
 * Makes the directory `name` in `at` and fills it. An entry that cannot safely go under its own
 * path is kept in "NAME.aside" instead. `listed` gets a row for each entry, with strings in the
 * arena.
 */
MUST_CHECK struct error *extract_archive(int at, const char *name, const struct cpio *cpio,
					 struct arena *arena, struct manifest_entry *listed);
