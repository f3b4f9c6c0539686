/* Gathers from sysfs what decides a device's names. */
#include "devnodes/ueventd/record.h"

#include <sys/stat.h>

#include "common/str.h"
#include "devnodes/links.h"
#include "devnodes/ueventd/rules.h"

static struct error *keep(struct strvec *names, const char *name)
{
	if (!name || strvec_has(names, name))
		return NULL;
	char *copy = TRY_ALLOC(strdup(name));
	struct error *error = vec_push(names, copy);

	if (error)
		free(copy);
	return error;
}

static struct error *add_node(struct record *record, const struct uevent *event,
			      const struct ueventd_section *section, struct arena *arena)
{
	char *sys_name = NULL;
	const char *node;

	if (section && section->naming == NAMING_SYS_NAME)
		TRY(sysfs_read(event->path, "name", arena, &sys_name));
	TRY(rules_name_node(event, section, sys_name, arena, &node));
	return keep(&record->nodes, node);
}

/* A driver section gives a second node, for as long as that driver has the device's parent. */
static struct error *add_driver_node(struct record *record, const struct ueventd_rc *rc,
				     const struct uevent *event, struct arena *arena)
{
	char driver[SYSFS_NAME_SIZE];

	if (!rc->drivers.count)
		return NULL;
	TRY(sysfs_read_link(event->path, "device/driver", driver));
	const struct ueventd_section *section =
		ueventd_section_find(&rc->drivers, str_basename(driver));

	return section ? add_node(record, event, section, arena) : NULL;
}

/* libcutils opens ashmem under a name that old apps cannot guess. */
static struct error *add_ashmem_node(struct record *record, struct arena *arena)
{
	char *boot_id;

	TRY(tree_read_value(&tree_system, "/proc/sys/kernel/random/boot_id", arena, &boot_id));
	if (!boot_id)
		return NULL;
	return keep(&record->nodes, TRY_ALLOC(arena_printf(arena, "/dev/ashmem%s", boot_id)));
}

static struct error *find_mapped_links(const struct uevent *event, struct arena *arena,
				       struct strvec *links)
{
	char *name, *uuid;

	TRY(sysfs_read(event->path, "dm/name", arena, &name));
	TRY(sysfs_read(event->path, "dm/uuid", arena, &uuid));
	return links_for_mapped(name ? name : "", uuid ? uuid : "", arena, links);
}

static struct error *find_disk_links(const struct boot_devices *boot, const struct uevent *event,
				     struct arena *arena, struct strvec *links)
{
	struct links_device device = {
		.event = event,
		.mapped_name = bootarg_find(&boot->partition_map, str_basename(event->path)),
	};

	TRY(links_find_place(event->path, boot->part_uuid, sysfs_read_link, arena, &device.place));
	device.on_boot_device = boot_devices_has(boot, device.place.name);
	if (*device.place.kind)
		TRY(links_read_zoned(event, arena, &device.zoned));
	return links_for_device(&device, arena, links);
}

static struct error *add_links(struct record *record, const struct boot_devices *boot,
			       const struct uevent *event, struct arena *arena)
{
	AUTO(vec_free) struct strvec links = { 0 };

	record->mapped = str_after(event->path, LINKS_MAPPED_PATH);
	TRY(record->mapped ? find_mapped_links(event, arena, &links)
			   : find_disk_links(boot, event, arena, &links));
	vec_each(link, &links)
		TRY(keep(&record->links, *link));
	return NULL;
}

struct error *record_plan(const struct ueventd_rc *rc, const struct boot_devices *boot,
			  const struct uevent *event, struct record **record)
{
	AUTO(record_free) struct record *made = TRY_ALLOC(calloc(1, sizeof(*made)));
	AUTO(arena_free) struct arena arena = { 0 };
	bool block = str_equal(event->subsystem, "block");

	made->path = TRY_ALLOC(strdup(event->path));
	made->type = block ? S_IFBLK : S_IFCHR;
	made->number = event->number;
	TRY(add_node(made, event, ueventd_section_find(&rc->subsystems, event->subsystem), &arena));
	TRY(block ? add_links(made, boot, event, &arena)
		  : add_driver_node(made, rc, event, &arena));
	if (str_equal(event->device_name, "ashmem"))
		TRY(add_ashmem_node(made, &arena));
	*record = TAKE(made);
	return NULL;
}

static void free_names(struct strvec *names)
{
	vec_each(name, names)
		free((char *)*name);
	vec_free(names);
}

void record_free(struct record **record)
{
	if (!*record)
		return;
	free_names(&(*record)->nodes);
	free_names(&(*record)->links);
	free((*record)->path);
	free(TAKE(*record));
}
