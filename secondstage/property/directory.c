/* Creates and maps the files in a folder of properties. */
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

static struct error *path_in(const struct property_folder *folder, const char *name,
			     char path[PATH_MAX])
{
	return str_format(path, PATH_MAX, "%s/%s", folder->path, name);
}

static struct error *map_info(struct property_folder *folder)
{
	char path[PATH_MAX];
	struct stat file;

	TRY(path_in(folder, PROPERTY_INFO_FILE, path));

	AUTO_FD int fd = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);

	TRY_SYS(fd, "cannot open %s", path);
	TRY_SYS(fstat(fd, &file), "cannot examine %s", path);

	void *mapping = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_SHARED, fd, 0);

	if (mapping == MAP_FAILED)
		return error_errno("cannot map %s", path);
	folder->info = (struct span){ mapping, (size_t)file.st_size };
	TRY_IN(property_info_check(folder->info), "%s", path);
	folder->areas =
		TRY_ALLOC(calloc(property_info_context_count(folder->info), sizeof(struct area)));
	return NULL;
}

static struct error *open_area(const struct property_folder *folder, const char *name,
			       struct area *area)
{
	char path[PATH_MAX];

	TRY(path_in(folder, name, path));
	return area_open(area, path);
}

struct error *property_folder_open(struct property_folder *folder, const char *path)
{
	folder->path = TRY_ALLOC(strdup(path));
	TRY(map_info(folder));
	return open_area(folder, SERIAL_FILE, &folder->serial);
}

static struct error *write_info(const struct property_folder *folder, struct span info)
{
	char path[PATH_MAX];

	TRY(path_in(folder, PROPERTY_INFO_FILE, path));

	AUTO_FD int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0444);

	TRY_SYS(fd, "cannot create %s", path);
	TRY(fd_write_all(fd, path, info.data, info.size));
	return label_restore(path, 0);
}

struct error *property_folder_create(struct property_folder *folder, const char *path,
				     struct span info)
{
	uint32_t count = property_info_context_count(info);
	uint64_t share = ADDRESS_BUDGET / count / AREA_SIZE_MIN * AREA_SIZE_MIN;
	size_t size = (size_t)MIN(MAX(share, AREA_SIZE_MIN), AREA_SIZE_MAX);
	char file[PATH_MAX];

	folder->path = TRY_ALLOC(strdup(path));
	TRY(file_make_folders(path, 0711));
	TRY(write_info(folder, info));
	TRY(map_info(folder));
	for (uint32_t i = 0; i < count; i++) {
		const char *context = property_info_context(info, i);

		TRY(path_in(folder, context, file));
		TRY(area_create(&folder->areas[i], file, context, size));
	}
	TRY(path_in(folder, SERIAL_FILE, file));
	return area_create(&folder->serial, file, SERIAL_CONTEXT, size);
}

void property_folder_close(struct property_folder *folder)
{
	for (uint32_t i = 0; folder->areas && i < property_info_context_count(folder->info); i++)
		area_close(&folder->areas[i]);
	area_close(&folder->serial);
	if (folder->info.data)
		munmap((void *)folder->info.data, folder->info.size);
	free(folder->areas);
	free(folder->path);
	*folder = (struct property_folder){ 0 };
}

struct area *property_folder_area(struct property_folder *folder, uint32_t context_index)
{
	struct area *area = &folder->areas[context_index];

	if (area->header)
		return area;

	struct error *error =
		open_area(folder, property_info_context(folder->info, context_index), area);
	/* The policy keeps most areas from most processes, and so from their copies. */
	bool usual = error && (error->code == EACCES || error->code == ENOENT);

	return log_failure(usual ? LEVEL_DEBUG : LEVEL_WARNING, error) ? NULL : area;
}

static struct area *area_of(struct property_folder *folder, const char *name)
{
	if (!folder->areas)
		return NULL;
	return property_folder_area(folder, property_info_lookup(folder->info, name).context_index);
}

struct area_record *property_folder_find(struct property_folder *folder, const char *name,
					 struct area **area)
{
	*area = area_of(folder, name);
	return *area ? area_find(*area, name) : NULL;
}

struct error *property_folder_put(struct property_folder *folder, const char *name,
				  const char *value)
{
	struct area *area = area_of(folder, name);

	if (!area)
		return error_new("cannot set %s: the properties do not exist yet", name);
	TRY(area_put(area, name, value));
	area_announce(&folder->serial);
	return NULL;
}
