/* Collects the entries of a new ramdisk, owned by root and dated 1970, so it is reproducible. */
#pragma once

#include "ramdisk/edit/host_files.h"

/* A zeroed one is empty. Data that is added is borrowed, or comes from `files`. */
struct builder {
	struct host_files files;
	struct cpio cpio;
	struct map index_by_path;
};

/*
 * These add the directories above the path too, and replace an earlier entry of its path and kind.
 */
MUST_CHECK struct error *builder_add_file(struct builder *builder, const char *path, uint32_t mode,
					  struct span data);
MUST_CHECK struct error *builder_add_dir(struct builder *builder, const char *path);
/*
 * A file or a whole directory of this machine. Of its mode, only whether it is executable counts.
 */
MUST_CHECK struct error *builder_add_host(struct builder *builder, const char *source,
					  const char *path);
void builder_free(struct builder *builder);
