/* Loads files and directories from disk for packing. */
#include "ramdisk/edit/host_files.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/str.h"
#include "common/tree.h"
#include "ramdisk/bootimg/boot_image.h"

#define MAX_DEPTH 64
/* This leaves room for the directory that the path is put under. */
#define MAX_PATH_SIZE (PATH_MAX / 2)

static struct error *read_whole(struct host_files *files, int fd, const char *path, uint64_t size,
				struct span *data)
{
	AUTO(buf_free) struct buf stream = { 0 };
	uint64_t room = BOOT_MAX_SIZE - files->total;

	if (size > room)
		return error_fault("boot-too-large", "%s takes the input past 1 GiB", path);
	if (size) {
		uint8_t *bytes = TRY_ALLOC(arena_alloc(&files->arena, (size_t)size));

		*data = (struct span){ bytes, (size_t)size };
		TRY(fd_read_at(fd, path, 0, bytes, data->size));
	} else {
		TRY(fd_read_all(fd, path, (size_t)room, &stream));
		data->data = TRY_ALLOC(arena_copy(&files->arena, stream.data, stream.size));
		data->size = stream.size;
	}
	files->total += data->size;
	return NULL;
}

static struct error *load(struct host_files *files, int fd, const char *path, uint64_t size,
			  struct span *data)
{
	struct error *error = read_whole(files, fd, path, size, data);

	if (!error || error->code != ENOMEM)
		return error;
	error_free(error);
	return error_code(ENOMEM, "%s is held in memory, up to 1 GiB, and does not fit", path);
}

static const char *inode_key(struct host_files *files, const struct stat *status)
{
	return arena_printf(&files->arena, "%llx %llx", (unsigned long long)status->st_dev,
			    (unsigned long long)status->st_ino);
}

struct error *host_files_read(struct host_files *files, const char *path, struct span *data)
{
	AUTO_FD int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct stat status;

	TRY_SYS(fd, "%s", path);
	TRY_SYS(fstat(fd, &status), "%s", path);
	if (!S_ISREG(status.st_mode))
		return load(files, fd, path, 0, data);
	const char *key = TRY_ALLOC(inode_key(files, &status));
	struct span *known = map_get(&files->by_inode, key);

	if (!known) {
		known = TRY_ALLOC(arena_alloc(&files->arena, sizeof(*known)));
		TRY(load(files, fd, path, (uint64_t)status.st_size, known));
		TRY(map_put(&files->by_inode, key, known));
	}
	*data = *known;
	return NULL;
}

struct error *host_files_protect(struct host_files *files, const char *output)
{
	struct stat status;

	if (output && !stat(output, &status) &&
	    map_get(&files->by_inode, TRY_ALLOC(inode_key(files, &status))))
		return error_usage("the output %s would replace an input", output);
	return NULL;
}

static struct error *read_entry(struct host_files *files, const char *path,
				struct cpio_entry *entry)
{
	struct stat status;
	char target[PATH_MAX];

	TRY_SYS(lstat(path, &status), "%s", path);
	entry->mode = status.st_mode;
	entry->major = major(status.st_rdev);
	entry->minor = minor(status.st_rdev);
	if (S_ISREG(status.st_mode))
		return host_files_read(files, path, &entry->data);
	if (!S_ISLNK(status.st_mode))
		return NULL;
	ssize_t size = readlink(path, target, sizeof(target));

	TRY_SYS(size, "%s", path);
	entry->data.size = (size_t)size;
	entry->data.data = TRY_ALLOC(arena_copy(&files->arena, target, entry->data.size));
	return NULL;
}

struct scan {
	struct host_files *files;
	const char *root;
	const char *prefix;
	struct cpio *cpio;
};

/* `inner` is the directory's path below the root. */
static struct error *scan_dir(const struct scan *scan, const char *inner)
{
	AUTO(arena_free) struct arena scratch = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };
	const char *dir = TRY_ALLOC(arena_printf(&scratch, "%s/%s", scan->root, inner));
	const char *slash = *inner ? "/" : "";

	TRY(tree_list(&tree_system, dir, &scratch, &names));
	vec_each(name, &names) {
		struct cpio_entry entry = { 0 };
		const char *path = TRY_ALLOC(arena_printf(&scratch, "%s%s%s", dir, slash, *name));

		if (scan->cpio->count >= CPIO_MAX_ENTRIES)
			return error_fault("cpio-too-many", "%s holds more than %d files",
					   scan->root, CPIO_MAX_ENTRIES);
		entry.path = TRY_ALLOC(arena_printf(&scan->files->arena, "%s%s%s%s", scan->prefix,
						    inner, slash, *name));
		TRY(read_entry(scan->files, path, &entry));
		TRY(vec_push(scan->cpio, entry));
	}
	return NULL;
}

struct error *host_files_scan(struct host_files *files, const char *dir, const char *prefix,
			      struct cpio *cpio)
{
	struct scan scan = { files, dir, prefix, cpio };
	size_t next = cpio->count;

	TRY(scan_dir(&scan, ""));
	for (; next < cpio->count; next++) {
		if (S_ISDIR(cpio->items[next].mode))
			TRY(scan_dir(&scan, cpio->items[next].path + strlen(prefix)));
	}
	return NULL;
}

void host_files_free(struct host_files *files)
{
	map_free(&files->by_inode);
	arena_free(&files->arena);
}

struct error *host_path_clean(const char *path, struct arena *arena, char **clean)
{
	char *start = TRY_ALLOC(arena_strdup(arena, path));
	char *rest = start;
	size_t size = 0;
	size_t depth = 0;

	*clean = NULL;
	for (const char *part; (part = str_token(&rest, "/"));) {
		size_t length = strlen(part);

		if (str_equal(part, "."))
			continue;
		if (str_equal(part, "..") || length > NAME_MAX || ++depth > MAX_DEPTH)
			return NULL;
		if (size)
			start[size++] = '/';
		memmove(start + size, part, length);
		size += length;
	}
	start[size] = '\0';
	*clean = size <= MAX_PATH_SIZE ? start : NULL;
	return NULL;
}
