/* Scratch space in memory when it is small, and on the image's own disk when it is not. */
#include "common/image/offline/scratch.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/bytes.h"
#include "common/file.h"
#include "common/str.h"

#define MEMORY_LIMIT (24 * MIB)

struct scratch {
	struct image image;
	int fd;
};

static struct error *scratch_read(struct image *image, uint64_t offset, void *data, size_t size)
{
	return fd_read_at(CONTAINER_OF(image, struct scratch, image)->fd, image->name, offset, data,
			  size);
}

static void scratch_release(struct image *image)
{
	close(CONTAINER_OF(image, struct scratch, image)->fd);
}

static const struct image_ops scratch_ops = { .read = scratch_read, .release = scratch_release };

static int open_in(const char *dir)
{
	char path[PATH_MAX];
	AUTO(error_release)
	struct error *too_long = str_format(path, sizeof(path), "%s/.kindling.XXXXXX", dir);
	int fd = too_long ? -1 : mkostemp(path, O_CLOEXEC);

	if (fd >= 0)
		unlink(path);
	return fd;
}

/* /tmp is often memory, so it comes second. */
static int open_on_disk(const char *path)
{
	AUTO_FREE char *copy = realpath(path, NULL);
	struct stat status;
	int fd = -1;

	if (copy && !stat(copy, &status) && S_ISREG(status.st_mode))
		fd = open_in(dirname(copy));
	return fd >= 0 ? fd : open_in(getenv("TMPDIR") ?: "/tmp");
}

static struct error *adopt(int *fd, const char *name, uint64_t size, struct image **scratch)
{
	struct scratch *made = TRY_ALLOC(image_alloc(sizeof(*made), &scratch_ops, name, size));

	made->fd = fd_take(fd);
	*scratch = &made->image;
	return NULL;
}

struct error *scratch_open(const char *path, uint64_t size, struct image **scratch)
{
	AUTO_FD int fd = size > MEMORY_LIMIT ? -1 : memfd_create("scratch", MFD_CLOEXEC);

	if (fd < 0)
		fd = open_on_disk(path);
	TRY_SYS(fd, "cannot create a scratch file beside %s or in $TMPDIR", path);
	TRY_SYS(ftruncate(fd, (off_t)size), "cannot make a scratch file of %llu bytes",
		(unsigned long long)size);

	return adopt(&fd, "the scratch file", size, scratch);
}

struct error *scratch_write(struct image *scratch, uint64_t offset, const void *data, size_t size)
{
	return fd_write_at(CONTAINER_OF(scratch, struct scratch, image)->fd, scratch->name, offset,
			   data, size);
}

struct error *scratch_start(const char *name, struct image **scratch)
{
	const char *chosen = getenv("TMPDIR");
	AUTO_FD int fd = open_in(chosen ?: "/var/tmp");

	if (fd < 0 && !chosen)
		fd = open_in("/tmp");
	TRY_SYS(fd, "cannot unpack %s into %s, which TMPDIR can change", name, chosen ?: "/tmp");
	return adopt(&fd, name, 0, scratch);
}

struct error *scratch_append(struct image *scratch, const void *data, size_t size)
{
	static const char name[] = "its unpacked copy, whose directory TMPDIR can change";
	int fd = CONTAINER_OF(scratch, struct scratch, image)->fd;

	if (bytes_all_zero(data, size))
		TRY_SYS(ftruncate(fd, (off_t)(scratch->size + size)), "%s", name);
	else
		TRY(fd_write_at(fd, name, scratch->size, data, size));
	scratch->size += size;
	return NULL;
}
