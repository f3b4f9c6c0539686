/* Matches wanted names against the disks, and sleeps on the uevent socket while any is missing. */
#include "devnodes/block.h"

#include <fcntl.h>
#include <poll.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/disks.h"
#include "devnodes/listener.h"
#include "devnodes/node.h"

/* Events only prompt another look at sysfs, so an overflow loses nothing. */
#define LISTENER_BUFFER_SIZE (1024 * 1024)

struct block_finder {
	struct disks disks;
	struct map nodes; /* by the name that was asked for */
};

struct news {
	bool added;
	bool removed;
};

struct error *block_finder_open(const struct bootargs *args, const struct strvec *fstab_sources,
				struct block_finder **finder)
{
	AUTO(block_finder_close) struct block_finder *made = TRY_ALLOC(calloc(1, sizeof(*made)));

	TRY(boot_devices_read(&made->disks.boot, args, fstab_sources));
	*finder = TAKE(made);
	return NULL;
}

void block_finder_close(struct block_finder **finder)
{
	if (!*finder)
		return;
	disks_free(&(*finder)->disks);
	map_free(&(*finder)->nodes);
	free(TAKE(*finder));
}

const char *block_node(const struct block_finder *finder, const char *name)
{
	return map_get(&finder->nodes, name);
}

/* A source that names a disk is met by that disk alone, and any other by a boot device. */
static bool is_in_place(const struct disks *disks, const struct disk_device *device,
			const char *source)
{
	size_t length;
	const char *disk = boot_devices_in_source(source, &length);

	if (!disk)
		return disks_is_boot(disks, device);
	const char *name = str_after(disk, device->place.kind);
	const char *end = name && *name == '/' ? str_after(name + 1, device->place.name) : NULL;

	return end == disk + length;
}

static struct error *find_label(struct disks *disks, const char *label, const char *source,
				struct disk_device **found)
{
	const char *key = TRY_ALLOC(links_safe_name(label, &disks->arena));

	struct disk_device *first = map_get(&disks->by_label, key);

	for (struct disk_device *device = first; device; device = device->same_label) {
		TRY(disks_locate(disks, device));
		if (!is_in_place(disks, device, source))
			continue;
		if (*found)
			log_warning("%s and %s are both named %s; using the first", (*found)->name,
				    device->name, label);
		else
			*found = device;
	}
	if (!*found && str_after(source, "PARTLABEL="))
		*found = first;
	return NULL;
}

static struct error *find(struct disks *disks, const char *name, struct disk_device **device)
{
	const char *uuid = str_after(name, "PARTUUID="), *label = str_after(name, "PARTLABEL=");
	bool by_name = strstr(name, "/by-name/");

	*device = NULL;
	if (uuid)
		return disks_find_uuid(disks, uuid, device);
	if (label)
		return find_label(disks, label, name, device);
	/* A label is anyone's to write, so it never stands in for a kernel name that exists. */
	if (by_name || (*name != '/' && !map_get(&disks->by_name, name)))
		TRY(find_label(disks, str_basename(name), name, device));
	if (!*device)
		*device = map_get(&disks->by_name, str_basename(name));
	return NULL;
}

static struct error *make_links(struct disks *disks, struct disk_device *device, const char *node)
{
	AUTO(vec_free) struct strvec links = { 0 };

	TRY(disks_locate(disks, device));
	struct links_device facts = {
		.event = &device->event,
		.place = device->place,
		.on_boot_device = disks_is_boot(disks, device),
		.mapped_name = bootarg_find(&disks->boot.partition_map, device->name),
	};

	TRY(links_read_zoned(&device->event, &disks->arena, &facts.zoned));
	TRY(links_for_device(&facts, &disks->arena, &links));
	vec_each(link, &links) {
		const char *target = TRY_ALLOC(links_target(*link, node, &disks->arena));

		TRY(node_link(target, *link, false, file_make_parents));
	}
	return NULL;
}

/* sysfs shows a device a moment before it can be opened. Its event comes after that moment. */
static bool is_ready(const char *node)
{
	AUTO_FD int fd = open(node, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	return fd >= 0 || errno != ENXIO;
}

static struct error *claim(struct block_finder *finder, const char *name)
{
	struct disks *disks = &finder->disks;
	struct disk_device *device;
	const char *node;

	TRY(find(disks, name, &device));
	if (!device)
		return NULL;
	TRY(disks_make_node(disks, device, &node));
	if (!is_ready(node))
		return NULL;
	TRY(make_links(disks, device, node));
	name = arena_strdup(&disks->arena, name);
	return name ? map_put(&finder->nodes, name, (void *)node) : error_no_memory();
}

/* Takes the names that are found out of `missing`. */
static struct error *claim_all(struct block_finder *finder, struct strvec *missing)
{
	size_t kept = 0;

	TRY(disks_find_boot(&finder->disks));
	vec_each(name, missing) {
		if (!block_node(finder, *name))
			TRY(claim(finder, *name));
		if (!block_node(finder, *name))
			missing->items[kept++] = *name;
	}
	missing->count = kept;
	return NULL;
}

static struct error *look(struct block_finder *finder, struct strvec *missing)
{
	TRY(disks_scan(&finder->disks));
	return claim_all(finder, missing);
}

static struct error *note_event(void *context, const struct uevent *event)
{
	struct news *news = context;

	if (str_equal(event->subsystem, "block"))
		*(str_equal(event->action, "remove") ? &news->removed : &news->added) = true;
	return NULL;
}

static struct error *listen_for(struct block_finder *finder, struct strvec *missing,
				uint64_t deadline)
{
	AUTO_FD int fd = -1;

	TRY(listener_open(LISTENER_BUFFER_SIZE, &fd));
	/* A disk may have come or gone before the socket was there to hear of it. */
	disks_forget(&finder->disks);
	TRY(look(finder, missing));
	for (int left; missing->count && (left = clock_ms_until(deadline));) {
		struct news news = { 0 };

		if (poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, left) < 0 &&
		    errno != EINTR)
			return error_errno("cannot wait for uevents");
		TRY(listener_drain(fd, note_event, &news, &news.removed));
		if (news.removed)
			disks_forget(&finder->disks);
		if (news.added || news.removed)
			TRY(look(finder, missing));
	}
	return NULL;
}

struct error *block_wait(struct block_finder *finder, const struct strvec *names,
			 unsigned timeout_ms)
{
	AUTO(vec_free) struct strvec missing = { 0 };

	vec_each(name, names)
		TRY(vec_push(&missing, *name));
	TRY(claim_all(finder, &missing));
	if (missing.count)
		TRY(look(finder, &missing));
	if (missing.count && timeout_ms)
		TRY(listen_for(finder, &missing, clock_ns() + timeout_ms * NS_PER_MS));
	return missing.count ? disks_explain(&finder->disks, &missing, timeout_ms) : NULL;
}
