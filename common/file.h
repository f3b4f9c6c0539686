/* Whole reads and writes on the running system, retried on EINTR and short counts. */
#pragma once

#include <dirent.h>
#include <sys/types.h>

#include "common/buf.h"

/* Repeats a system call for as long as it fails with EINTR. */
#define RETRY_INTERRUPTED(call)                                                                    \
	({                                                                                         \
		ssize_t result_;                                                                   \
		do                                                                                 \
			result_ = (call);                                                          \
		while (result_ < 0 && errno == EINTR);                                             \
		result_;                                                                           \
	})

/* Appends all that is left in `fd` to `out`; EFBIG past `limit` bytes. `name` is for errors. */
MUST_CHECK struct error *fd_read_all(int fd, const char *name, size_t limit, struct buf *out);
MUST_CHECK struct error *fd_write_all(int fd, const char *name, const void *data, size_t size);
MUST_CHECK struct error *fd_read_at(int fd, const char *name, uint64_t offset, void *data,
				    size_t size);
MUST_CHECK struct error *fd_write_at(int fd, const char *name, uint64_t offset, const void *data,
				     size_t size);

MUST_CHECK struct error *file_read(const char *path, size_t limit, struct buf *out);
/* Writes a value to a file that exists, such as a kernel setting. For users' files see output.h. */
MUST_CHECK struct error *file_set(const char *path, const char *value);
/* chmod that follows no link at the end of `path`, and needs no right to stat the file. */
MUST_CHECK struct error *file_set_mode(const char *path, mode_t mode);
/* Like mkdir -p. */
MUST_CHECK struct error *file_make_dirs(const char *path, mode_t mode);
/* Makes the directories that lead to `path`. */
MUST_CHECK struct error *file_make_parents(const char *path, mode_t mode);

/* The next entry other than "." and "..". After NULL, errno is 0 unless reading failed. */
struct dirent *dir_next(DIR *dir);
/* Suits `AUTO(dir_release) DIR *directory = opendir(...)`. */
void dir_release(DIR **dir);
