/* Finds a partition by UUID. Uevents give one only from Linux 6.13, so the table may be read. */
#include <strings.h>

#include "common/bytes.h"
#include "common/image/gpt.h"
#include "common/log.h"
#include "devnodes/disks.h"

#define MBR_SIGNATURE_OFFSET 440

struct table {
	const struct disk_device *disk;
	bool readable;
	struct gpt gpt;
	uint32_t mbr_signature;
};

static void table_free(struct table *table)
{
	gpt_free(&table->gpt);
	*table = (struct table){ 0 };
}

static struct error *read_table(struct disks *disks, struct table *table)
{
	AUTO(image_close) struct image *image = NULL;
	uint8_t signature[sizeof(uint32_t)];
	const char *node;

	TRY(disks_make_node(disks, table->disk, &node));
	TRY(image_open(node, &image));
	struct error *error = gpt_read(image, &table->gpt);

	if (!error || !error_is(error, "gpt-missing"))
		return error;
	error_free(error);
	TRY(image_read(image, MBR_SIGNATURE_OFFSET, signature, sizeof(signature)));
	table->mbr_signature = load_le32(signature);
	return NULL;
}

/* One unreadable disk must not hide the others, and is tried again on the next search. */
static void switch_table(struct disks *disks, struct table *table, const struct disk_device *disk)
{
	table_free(table);
	table->disk = disk;
	table->readable = !log_failure(LEVEL_DEBUG, read_table(disks, table));
}

static struct error *learn_uuid(struct disks *disks, struct table *table,
				struct disk_device *device)
{
	unsigned number = device->event.partition_number;
	const char *uuid = "";

	TRY(disks_locate(disks, device));
	if (table->disk != device->disk)
		switch_table(disks, table, device->disk);
	if (!table->readable || device->disk == device)
		return NULL;
	if (!table->gpt.partitions.count)
		uuid = TRY_ALLOC(
			arena_printf(&disks->arena, "%08x-%02x", table->mbr_signature, number));
	vec_each(partition, &table->gpt.partitions)
		if (partition->number == number)
			uuid = TRY_ALLOC(arena_strdup(&disks->arena, partition->uuid));
	device->event.partition_uuid = uuid;
	return NULL;
}

struct error *disks_find_uuid(struct disks *disks, const char *uuid, struct disk_device **device)
{
	AUTO(table_free) struct table table = { 0 };

	*device = NULL;
	vec_each(item, &disks->devices) {
		const struct uevent *event = &(*item)->event;

		if (event->partition_number && !*event->partition_uuid)
			TRY(learn_uuid(disks, &table, *item));
		if (*uuid && !strcasecmp(event->partition_uuid, uuid)) {
			*device = *item;
			return disks_locate(disks, *device);
		}
	}
	return NULL;
}

struct error *disks_find_boot(struct disks *disks)
{
	struct disk_device *device;

	if (!disks->boot.part_uuid || disks->boot.names.count)
		return NULL;
	TRY(disks_find_uuid(disks, disks->boot.part_uuid, &device));
	return device ? vec_push(&disks->boot.names, device->place.name) : NULL;
}
