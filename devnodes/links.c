/* Works out a block device's controller and links, by AOSP's rules. */
#include "devnodes/links.h"

#include "common/str.h"

#define SAFE_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."
#define ZONED_NAME "/by-name/zoned_device"
#define SYS_LINKS "/dev/sys/block"

static const struct controller {
	const char *subsystem;
	const char *kind;
	bool precise;
} controllers[] = {
	{ "bus/mmc", "mmc", true },        { "class/nvme", "nvme", true },
	{ "bus/scsi", "scsi", true },      { "bus/platform", "platform", false },
	{ "bus/amba", "platform", false },
};

static const char *controller_kind(const char *subsystem, bool precise)
{
	for (size_t i = 0; i < ARRAY_SIZE(controllers); i++)
		if (controllers[i].precise == precise &&
		    str_equal(controllers[i].subsystem, subsystem))
			return controllers[i].kind;
	return NULL;
}

static struct error *find_ancestor(const char *path, bool precise, links_reader *read,
				   struct arena *arena, struct links_place *place)
{
	char *ancestor = TRY_ALLOC(arena_strdup(arena, path));
	char subsystem[SYSFS_NAME_SIZE];

	for (char *slash; (slash = strrchr(ancestor, '/'));) {
		*slash = '\0';
		const char *name = str_after(ancestor, "/devices/");

		if (!name)
			break;
		TRY(read(ancestor, "subsystem", subsystem));
		const char *kind = controller_kind(subsystem, precise);
		const char *short_name = str_after(name, "platform/");

		if (kind) {
			*place = (struct links_place){ kind, short_name ? short_name : name };
			break;
		}
	}
	return NULL;
}

/* A PCI disk is known by its root and first device, and a Xen one by its number. */
static struct error *find_by_path(const char *path, struct arena *arena, struct links_place *place)
{
	bool pci = str_after(path, "/devices/pci");
	const char *start = str_after(path, pci ? "/devices/" : "/devices/vbd-");
	const char *end = start ? strchr(start, '/') : NULL;

	if (pci && end)
		end = strchr(end + 1, '/');
	if (!end || end == start)
		return NULL;
	const char *name = TRY_ALLOC(arena_copy(arena, start, (size_t)(end - start)));

	*place = (struct links_place){ pci ? "pci" : "vbd", name };
	return NULL;
}

struct error *links_find_place(const char *path, bool precise, links_reader *read,
			       struct arena *arena, struct links_place *place)
{
	*place = (struct links_place){ "", "" };
	if (precise)
		TRY(find_ancestor(path, true, read, arena, place));
	if (!*place->kind)
		TRY(find_ancestor(path, false, read, arena, place));
	return *place->kind ? NULL : find_by_path(path, arena, place);
}

static const char *without_dots(char *name)
{
	if (name && (str_equal(name, ".") || str_equal(name, "..")))
		memset(name, '_', strlen(name));
	return name;
}

const char *links_safe_name(const char *name, struct arena *arena)
{
	char *safe = arena_strdup(arena, name);

	for (char *at = safe; at && *(at += strspn(at, SAFE_CHARACTERS));)
		*at = '_';
	return without_dots(safe);
}

/* A mapped device's name keeps every character that a file's name can have. */
static const char *mapper_name(const char *name, struct arena *arena)
{
	char *safe = arena_strdup(arena, name);

	for (char *at = safe; at && (at = strchr(at, '/'));)
		*at = '_';
	return without_dots(safe);
}

/* Either string may be NULL, from an allocation that failed. */
static struct error *add_link(struct strvec *links, struct arena *arena, const char *dir,
			      const char *middle, const char *name)
{
	const char *link = dir && name ? arena_printf(arena, "%s%s%s", dir, middle, name) : NULL;

	if (!link)
		return error_no_memory();
	if (str_path_climbs(link))
		return error_new("the link %s leads out of its directory", link);
	return vec_push(links, link);
}

static struct error *add_boot_links(const struct links_device *device, struct arena *arena,
				    struct strvec *links)
{
	const char *label = device->event->partition_name;
	const char *name = *label ? label : str_basename(device->event->path);

	TRY(add_link(links, arena, LINKS_ROOT, "/by-name/", links_safe_name(name, arena)));
	if (*label || !device->mapped_name)
		return NULL;
	return add_link(links, arena, LINKS_ROOT, "/by-name/",
			links_safe_name(device->mapped_name, arena));
}

struct error *links_for_device(const struct links_device *device, struct arena *arena,
			       struct strvec *links)
{
	const char *label = device->event->partition_name;

	if (device->on_boot_device)
		TRY(add_boot_links(device, arena, links));
	if (!*device->place.kind)
		return NULL;

	const char *dir =
		arena_printf(arena, LINKS_ROOT "/%s/%s", device->place.kind, device->place.name);

	if (*label)
		TRY(add_link(links, arena, dir, "/by-name/", links_safe_name(label, arena)));
	if (device->zoned) {
		TRY(vec_push(links, LINKS_ROOT ZONED_NAME));
		TRY(vec_push(links, SYS_LINKS ZONED_NAME));
	}
	return add_link(links, arena, dir, "/", str_basename(device->event->path));
}

struct error *links_for_mapped(const char *name, const char *uuid, struct arena *arena,
			       struct strvec *links)
{
	if (*name)
		TRY(add_link(links, arena, LINKS_MAPPER, "/", mapper_name(name, arena)));
	if (*uuid)
		TRY(add_link(links, arena, LINKS_MAPPER_UUID, "/", mapper_name(uuid, arena)));
	return NULL;
}

const char *links_target(const char *link, const char *node, struct arena *arena)
{
	if (!str_after(link, SYS_LINKS "/"))
		return node;
	return arena_printf(arena, "/sys/class/block/%s", str_basename(node));
}

struct error *links_read_zoned(const struct uevent *event, struct arena *arena, bool *zoned)
{
	char *model = NULL;

	if (!event->partition_number)
		TRY(sysfs_read(event->path, "queue/zoned", arena, &model));
	*zoned = model && !str_equal(model, "none");
	return NULL;
}
