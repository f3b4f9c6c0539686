/* Creates and maps the files in a directory of properties. */
#include "secondstage/property/directory.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/label/label.h"

#define SERIAL_FILE "properties_serial"
#define SERIAL_CONTEXT "u:object_r:properties_serial:s0"

/*
 * bionic needs all areas to have one size, which it takes from the files. They are sparse, so size
 * costs only address space, of which a 32-bit process that maps them all has little.
 */
#define ADDRESS_BUDGET (128 * MIB)
#define AREA_SIZE_MIN (256 * KIB)
#define AREA_SIZE_MAX (4 * MIB)

static struct error *path_in(const struct property_dir *dir, const char *name, char path[PATH_MAX])
{
	return str_format(path, PATH_MAX, "%s/%s", dir->path, name);
}

static struct error *map_info(struct property_dir *dir)
{
	char path[PATH_MAX];
	struct stat file;

	TRY(path_in(dir, PROPERTY_INFO_FILE, path));

	AUTO_FD int fd = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);

	TRY_SYS(fd, "cannot open %s", path);
	TRY_SYS(fstat(fd, &file), "cannot examine %s", path);

	void *mapping = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_SHARED, fd, 0);

	if (mapping == MAP_FAILED)
		return error_errno("cannot map %s", path);
	dir->info = (struct span){ mapping, (size_t)file.st_size };
	TRY_IN(property_info_check(dir->info), "%s", path);
	dir->areas = TRY_ALLOC(calloc(property_info_context_count(dir->info), sizeof(struct area)));
	return NULL;
}

static struct error *open_area(const struct property_dir *dir, const char *name, struct area *area)
{
	char path[PATH_MAX];

	TRY(path_in(dir, name, path));
	return area_open(area, path, dir->kept_from_forks);
}

struct error *property_dir_open(struct property_dir *dir, const char *path)
{
	dir->path = TRY_ALLOC(strdup(path));
	TRY(map_info(dir));
	return open_area(dir, SERIAL_FILE, &dir->serial);
}

static struct error *write_info(const struct property_dir *dir, struct span info)
{
	char path[PATH_MAX];

	TRY(path_in(dir, PROPERTY_INFO_FILE, path));

	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0444);

	TRY_SYS(fd, "cannot create %s", path);
	TRY(fd_write_all(fd, path, info.data, info.size));
	return label_restore(path, 0);
}

struct error *property_dir_create(struct property_dir *dir, const char *path, struct span info)
{
	uint32_t count = property_info_context_count(info);
	uint64_t share = ADDRESS_BUDGET / count / AREA_SIZE_MIN * AREA_SIZE_MIN;
	size_t size = (size_t)MIN(MAX(share, AREA_SIZE_MIN), AREA_SIZE_MAX);
	char file[PATH_MAX];

	dir->path = TRY_ALLOC(strdup(path));
	TRY(file_make_dirs(path, 0711));
	TRY(write_info(dir, info));
	TRY(map_info(dir));
	for (uint32_t i = 0; i < count; i++) {
		const char *context = property_info_context(info, i);

		TRY(path_in(dir, context, file));
		TRY(area_create(&dir->areas[i], file, context, size));
	}
	TRY(path_in(dir, SERIAL_FILE, file));
	return area_create(&dir->serial, file, SERIAL_CONTEXT, size);
}

void property_dir_keep_from_forks(struct property_dir *dir)
{
	dir->kept_from_forks = dir->areas;
	for (uint32_t i = 0; dir->areas && i < property_info_context_count(dir->info); i++)
		(void)madvise(dir->areas[i].header, dir->areas[i].size, MADV_DONTFORK);
}

void property_dir_after_fork(struct property_dir *dir)
{
	if (dir->kept_from_forks)
		memset(dir->areas, 0, property_info_context_count(dir->info) * sizeof(*dir->areas));
}

void property_dir_close(struct property_dir *dir)
{
	for (uint32_t i = 0; dir->areas && i < property_info_context_count(dir->info); i++)
		area_close(&dir->areas[i]);
	area_close(&dir->serial);
	if (dir->info.data)
		munmap((void *)dir->info.data, dir->info.size);
	free(dir->areas);
	free(dir->path);
	*dir = (struct property_dir){ 0 };
}

struct area *property_dir_area(struct property_dir *dir, uint32_t context_index)
{
	struct area *area = &dir->areas[context_index];

	if (area->header)
		return area;

	struct error *error = open_area(dir, property_info_context(dir->info, context_index), area);
	/* The policy keeps most areas from most processes, and so from their copies. */
	bool usual = error && (error->code == EACCES || error->code == ENOENT);

	return log_failure(usual ? LEVEL_DEBUG : LEVEL_WARNING, error) ? NULL : area;
}

static struct area *area_of(struct property_dir *dir, const char *name)
{
	if (!dir->areas)
		return NULL;
	return property_dir_area(dir, property_info_lookup(dir->info, name).context_index);
}

struct area_record *property_dir_find(struct property_dir *dir, const char *name,
				      struct area **area)
{
	*area = area_of(dir, name);
	return *area ? area_find(*area, name) : NULL;
}

struct error *property_dir_put(struct property_dir *dir, const char *name, const char *value)
{
	struct area *area = area_of(dir, name);

	if (!area)
		return error_new("cannot set %s: the properties do not exist yet", name);
	TRY(area_put(area, name, value));
	area_announce(&dir->serial);
	return NULL;
}
