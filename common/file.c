/* Whole reads and writes, and directories. */
#include "common/file.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/str.h"

enum {
	READ_STEP = 4096
};

struct error *fd_read_all(int fd, const char *name, size_t limit, struct buf *out)
{
	for (size_t total = 0; total <= limit;) {
		size_t step = MAX(MIN(total, limit - total), READ_STEP);
		void *room = TRY_ALLOC(buf_reserve(out, step));
		ssize_t count = RETRY_INTERRUPTED(read(fd, room, step));

		TRY_SYS(count, "%s", name);
		if (!count)
			return NULL;
		buf_advance(out, (size_t)count);
		total += (size_t)count;
	}
	return error_code(EFBIG, "%s: more than %zu bytes", name, limit);
}

struct error *fd_write_all(int fd, const char *name, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t count =
			RETRY_INTERRUPTED(write(fd, (const char *)data + done, size - done));

		if (count <= 0)
			return error_code(count ? errno : EIO, "writing %s", name);
		done += (size_t)count;
	}
	return NULL;
}

struct error *fd_read_at(int fd, const char *name, uint64_t offset, void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		uint64_t at = offset + done;
		ssize_t count =
			RETRY_INTERRUPTED(pread(fd, (char *)data + done, size - done, (off_t)at));

		TRY_SYS(count, "reading %s at byte %" PRIu64, name, at);
		if (!count)
			return error_fault("image-truncated", "%s ends early, at byte %" PRIu64,
					   name, at);
		done += (size_t)count;
	}
	return NULL;
}

struct error *fd_write_at(int fd, const char *name, uint64_t offset, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t count = RETRY_INTERRUPTED(
			pwrite(fd, (const char *)data + done, size - done, (off_t)(offset + done)));

		if (count <= 0)
			return error_code(count ? errno : EIO, "writing %s", name);
		done += (size_t)count;
	}
	return NULL;
}

struct error *file_read(const char *path, size_t limit, struct buf *out)
{
	AUTO_FD int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

	TRY_SYS(fd, "%s", path);
	return fd_read_all(fd, path, limit, out);
}

struct error *file_set(const char *path, const char *value)
{
	AUTO_FD int fd = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY);

	TRY_SYS(fd, "%s", path);
	return fd_write_all(fd, path, value, strlen(value));
}

/* musl's fchmodat stats the file first, which Android's policies forbid where they allow chmod. */
struct error *file_set_mode(const char *path, mode_t mode)
{
	char opened[sizeof("/proc/self/fd/-2147483648")];
	AUTO_FD int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);

	TRY_SYS(fd, "%s", path);
	snprintf(opened, sizeof(opened), "/proc/self/fd/%d", fd);
	if (!chmod(opened, mode))
		return NULL;
	/* That reaches a link and not its target. Asking first would need the right to read it. */
	if (errno == EOPNOTSUPP || errno == ELOOP)
		return error_code(EOPNOTSUPP, "%s is a symbolic link", path);
	return error_errno("%s", path);
}

struct error *file_make_dirs(const char *path, mode_t mode)
{
	/* The parents usually exist, so try the last directory first. */
	if (!mkdir(path, mode) || errno == EEXIST)
		return NULL;
	if (errno == ENOENT) {
		TRY(file_make_parents(path, mode));
		if (!mkdir(path, mode) || errno == EEXIST)
			return NULL;
	}
	return error_errno("making the directory %s", path);
}

struct error *file_make_parents(const char *path, mode_t mode)
{
	const char *slash = strrchr(path, '/');

	if (!slash || slash == path)
		return NULL;

	AUTO_FREE char *parent = TRY_ALLOC(strndup(path, (size_t)(slash - path)));

	return file_make_dirs(parent, mode);
}

struct dirent *dir_next(DIR *dir)
{
	struct dirent *entry;

	do {
		errno = 0;
		entry = readdir(dir);
	} while (entry && (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")));
	return entry;
}

void dir_release(DIR **dir)
{
	if (*dir)
		closedir(TAKE(*dir));
}
