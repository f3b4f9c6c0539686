/* Says what was wanted and what was seen, when a wait for partitions ends in vain. */
#include "common/str.h"
#include "devnodes/disks.h"

/* A phone has over a hundred partitions, and a log line holds a thousand characters. */
#define MAX_PARTITIONS_SHOWN 10
#define MS_PER_SECOND 1000

static void describe_partitions(struct buf *text, const struct disks *disks,
				const struct disk_device *disk, bool by_uuid)
{
	size_t count = 0;

	vec_each(item, &disks->devices) {
		const struct disk_device *part = *item;
		const char *name = by_uuid ? part->event.partition_uuid : part->label;

		if (part != disk && part->disk == disk && ++count <= MAX_PARTITIONS_SHOWN)
			buf_printf(text, "%s%s", count > 1 ? ", " : "", *name ? name : part->name);
	}
	if (!count)
		buf_puts(text, "no partitions");
	if (count > MAX_PARTITIONS_SHOWN)
		buf_printf(text, " and %zu more", count - MAX_PARTITIONS_SHOWN);
}

static void describe_disks(struct buf *text, const struct disks *disks, bool by_uuid)
{
	vec_each(item, &disks->devices) {
		const struct disk_device *disk = *item;

		if (disk->disk != disk || str_after(disk->event.path, "/devices/virtual/block/"))
			continue;
		buf_printf(text, "%s%s at %s: ", text->size ? "; " : "", disk->name,
			   *disk->place.name ? disk->place.name : disk->event.path);
		describe_partitions(text, disks, disk, by_uuid);
	}
}

static void describe_wanted(struct error *error, const struct disks *disks, const char *names)
{
	AUTO(buf_free) struct buf devices = { 0 };

	buf_join(&devices, &disks->boot.names, ",");
	if (disks->boot.part_uuid)
		error_wanted(error, "%s on the disk with boot_part_uuid %s", names,
			     disks->boot.part_uuid);
	else
		error_wanted(error, "%s on %s", names,
			     devices.size ? buf_text(&devices) : "any disk");
}

static const struct disk_device *find_misplaced(struct disks *disks, const struct strvec *missing)
{
	vec_each(name, missing) {
		const char *key = links_safe_name(str_basename(*name), &disks->arena);
		const struct disk_device *device = key ? map_get(&disks->by_label, key) : NULL;

		if (device)
			return device;
	}
	return NULL;
}

static void suggest(struct error *error, struct disks *disks, const struct strvec *missing,
		    bool any_disk)
{
	const struct disk_device *misplaced = find_misplaced(disks, missing);

	if (!any_disk)
		error_fix(error, "add the disk's driver, and its controller's, to modules.load");
	else if (disks->boot.part_uuid && (misplaced || !disks->boot.names.count))
		error_fix(error, "set androidboot.boot_part_uuid to a partition of the right disk");
	else if (misplaced && !disks_is_boot(disks, misplaced))
		error_fix(error, "%s is on %s: pass androidboot.boot_devices=%s", misplaced->label,
			  misplaced->disk->name, misplaced->place.name);
	else if (misplaced)
		error_fix(error, "%s is on %s: correct the disk's path in the fstab",
			  misplaced->label, misplaced->place.name);
	else
		error_fix(error, "check the names in the fstab, and androidboot.slot_suffix");
}

struct error *disks_explain(struct disks *disks, const struct strvec *missing, unsigned timeout_ms)
{
	AUTO(buf_free) struct buf names = { 0 };
	AUTO(buf_free) struct buf seen = { 0 };
	bool by_uuid = disks->boot.part_uuid && !disks->boot.names.count;

	vec_each(device, &disks->devices)
		TRY(disks_locate(disks, *device));
	vec_each(name, missing)
		by_uuid |= str_after(*name, "PARTUUID=") != NULL;
	buf_join(&names, missing, ", ");
	describe_disks(&seen, disks, by_uuid);

	struct error *error = error_fault("partition-not-found", "%s not found after %u.%u s: %s",
					  missing->count > 1 ? "partitions" : "partition",
					  timeout_ms / MS_PER_SECOND,
					  timeout_ms % MS_PER_SECOND / 100, buf_text(&names));

	describe_wanted(error, disks, buf_text(&names));
	error_found(error, "%s", seen.size ? buf_text(&seen) : "no disk");
	suggest(error, disks, missing, seen.size);
	return error;
}
