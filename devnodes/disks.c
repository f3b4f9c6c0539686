/* Lists block devices by the kernel's name and by label, and finds where one is on demand. */
#include "devnodes/disks.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/node.h"

#define BLOCK_CLASS "/class/block"

static struct error *add_label(struct disks *disks, struct disk_device *device)
{
	const char *key = TRY_ALLOC(links_safe_name(device->label, &disks->arena));

	struct disk_device *last = map_get(&disks->by_label, key);

	if (!last)
		return map_put(&disks->by_label, key, device);
	while (last->same_label)
		last = last->same_label;
	last->same_label = device;
	return NULL;
}

static struct error *add_device(struct disks *disks, const char *name)
{
	struct disk_device *device = arena_alloc(&disks->arena, sizeof(*device));
	const char *path = arena_printf(&disks->arena, BLOCK_CLASS "/%s", name);

	if (!device || !path)
		return error_no_memory();
	TRY(sysfs_read_event(path, &disks->arena, &device->event));
	if (!device->event.has_number)
		return NULL;
	const char *mapped = bootarg_find(&disks->boot.partition_map, name);

	device->name = str_basename(path);
	device->label =
		mapped && !*device->event.partition_name ? mapped : device->event.partition_name;
	TRY(vec_push(&disks->devices, device));
	TRY(map_put(&disks->by_name, device->name, device));
	return *device->label ? add_label(disks, device) : NULL;
}

struct error *disks_scan(struct disks *disks)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(sysfs_list("/sys" BLOCK_CLASS, &arena, &names));
	vec_each(name, &names)
		if (!map_get(&disks->by_name, *name))
			TRY(add_device(disks, *name));
	return NULL;
}

/* A partition's directory lies in its disk's. */
static struct disk_device *find_disk(const struct disks *disks, const char *path)
{
	const char *end = strrchr(path, '/'), *start = end;
	char name[SYSFS_NAME_SIZE] = "";

	while (start > path && start[-1] != '/')
		start--;
	memcpy(name, start, MIN((size_t)(end - start), sizeof(name) - 1));
	return map_get(&disks->by_name, name);
}

struct error *disks_locate(struct disks *disks, struct disk_device *device)
{
	char link[PATH_MAX];
	const char *path;

	if (device->located)
		return NULL;
	TRY(str_format(link, sizeof(link), "/sys" BLOCK_CLASS "/%s", device->name));
	TRY(sysfs_follow(AT_FDCWD, link, &disks->arena, &path));
	if (path)
		device->event.path = path;
	struct disk_device *disk =
		device->event.partition_number ? find_disk(disks, device->event.path) : NULL;

	device->disk = disk ? disk : device;
	/* A disk's partitions share its place, which costs a system call a directory to find. */
	if (!device->disk->place.kind)
		TRY(links_find_place(device->event.path, disks->boot.part_uuid, sysfs_read_link,
				     &disks->arena, &device->disk->place));
	device->place = device->disk->place;
	device->located = true;
	return NULL;
}

bool disks_is_boot(const struct disks *disks, const struct disk_device *device)
{
	if (!disks->boot.names.count)
		return !disks->boot.part_uuid;
	return boot_devices_has(&disks->boot, device->place.name);
}

struct error *disks_make_node(struct disks *disks, const struct disk_device *device,
			      const char **node)
{
	bool kept;

	*node = TRY_ALLOC(arena_printf(&disks->arena, LINKS_ROOT "/%s", device->name));
	return node_make(*node, S_IFBLK | NODE_DEFAULT_MODE, device->event.number,
			 file_make_parents, &kept);
}

void disks_forget(struct disks *disks)
{
	vec_free(&disks->devices);
	map_free(&disks->by_name);
	map_free(&disks->by_label);
	*disks = (struct disks){ .boot = disks->boot, .arena = disks->arena };
}

void disks_free(struct disks *disks)
{
	disks_forget(disks);
	boot_devices_free(&disks->boot);
	arena_free(&disks->arena);
}
