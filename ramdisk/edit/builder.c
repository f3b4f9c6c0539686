/* Keeps a new ramdisk's entries in an order that the kernel can unpack. */
#include "ramdisk/edit/builder.h"

#include <sys/stat.h>

#define PLAIN_MODE 0644
#define EXECUTABLE_MODE 0755

static struct error *put(struct builder *builder, struct cpio_entry entry)
{
	size_t *index = map_get(&builder->index_by_path, entry.path);

	if (index && S_ISDIR(builder->cpio.items[*index].mode) != S_ISDIR(entry.mode))
		return error_fault("ramdisk-path-clash", "/%s would be both a directory and a file",
				   entry.path);
	if (index) {
		builder->cpio.items[*index] = entry;
		return NULL;
	}
	index = TRY_ALLOC(arena_copy(&builder->files.arena, &builder->cpio.count, sizeof(*index)));
	TRY(vec_push(&builder->cpio, entry));
	return map_put(&builder->index_by_path, entry.path, index);
}

/* Adds the directories above the entry too. */
static struct error *add(struct builder *builder, struct cpio_entry entry)
{
	struct arena *arena = &builder->files.arena;
	char *path;

	TRY(host_path_clean(entry.path, arena, &path));
	if (path && !*path && S_ISDIR(entry.mode))
		return NULL;
	if (!path || !*path)
		return error_fault("cpio-bad-name", "'%s' is no path for a file in a ramdisk",
				   entry.path);
	for (const char *slash = path; (slash = strchr(slash, '/')); slash++) {
		const char *parent = TRY_ALLOC(arena_copy(arena, path, (size_t)(slash - path)));

		TRY(put(builder, (struct cpio_entry){ parent, .mode = S_IFDIR | EXECUTABLE_MODE }));
	}
	entry.path = path;
	return put(builder, entry);
}

struct error *builder_add_file(struct builder *builder, const char *path, uint32_t mode,
			       struct span data)
{
	return add(builder, (struct cpio_entry){ path, S_IFREG | mode, .data = data });
}

struct error *builder_add_dir(struct builder *builder, const char *path)
{
	return add(builder, (struct cpio_entry){ path, .mode = S_IFDIR | EXECUTABLE_MODE });
}

/* The rest of a mode depends on the umask of whoever made the file. */
static uint32_t portable_permissions(uint32_t mode)
{
	return mode & S_IXUSR ? EXECUTABLE_MODE : PLAIN_MODE;
}

static struct error *add_host_dir(struct builder *builder, const char *source, const char *path)
{
	AUTO(vec_free) struct cpio found = { 0 };
	const char *prefix = TRY_ALLOC(arena_printf(&builder->files.arena, "%s/", path));

	TRY(builder_add_dir(builder, path));
	TRY(host_files_scan(&builder->files, source, prefix, &found));
	vec_each(entry, &found) {
		if (!S_ISLNK(entry->mode))
			entry->mode = (entry->mode & S_IFMT) | portable_permissions(entry->mode);
		TRY(add(builder, *entry));
	}
	return NULL;
}

struct error *builder_add_host(struct builder *builder, const char *source, const char *path)
{
	struct stat status;
	struct span data;

	TRY_SYS(stat(source, &status), "%s", source);
	if (S_ISDIR(status.st_mode))
		return add_host_dir(builder, source, path);
	TRY(host_files_read(&builder->files, source, &data));
	return builder_add_file(builder, path, portable_permissions(status.st_mode), data);
}

void builder_free(struct builder *builder)
{
	map_free(&builder->index_by_path);
	vec_free(&builder->cpio);
	host_files_free(&builder->files);
}
