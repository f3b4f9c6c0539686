/* Reads this machine's files as cpio entries. */
#pragma once

#include "common/map.h"
#include "ramdisk/archive/cpio.h"

/* A zeroed one is ready to use. It owns all that it returns, up to BOOT_MAX_SIZE in all. */
struct host_files {
	struct arena arena;
	struct map by_inode; /* a file is read once, however many names it has */
	uint64_t total;
};

/* A file's contents, following links. A pipe will do. */
MUST_CHECK struct error *host_files_read(struct host_files *files, const char *path,
					 struct span *data);
/*
 * Appends all that is below `dir`, named from `prefix` on ("" or "a/b/"), each directory before
 * what it holds and otherwise sorted. Links are not followed. Owners and times are 0.
 */
MUST_CHECK struct error *host_files_scan(struct host_files *files, const char *dir,
					 const char *prefix, struct cpio *cpio);
/* Refuses an output, which may be NULL, that is one of the files read so far. */
MUST_CHECK struct error *host_files_protect(struct host_files *files, const char *output);
void host_files_free(struct host_files *files);

/*
 * The path relative to the root, with no empty or "." parts; "" is the root. `*clean` is NULL if
 * the path has a "..", or is too long or too deep to be made on disk.
 */
MUST_CHECK struct error *host_path_clean(const char *path, struct arena *arena, char **clean);
