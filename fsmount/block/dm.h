/* Device-mapper by ioctl. */
#pragma once

#include <sys/types.h>

#include "common/buf.h"

#define DM_SECTOR_SIZE 512
#define DM_NAME_SIZE 128
#define DM_UUID_SIZE 129

/* A zeroed one is closed. */
struct dm_control {
	bool open;
	int fd;
	const char *uuid_prefix; /* marks the devices that are created; may be NULL */
};

MUST_CHECK struct error *dm_open(struct dm_control *control, const char *path);
void dm_close(struct dm_control *control);

/* Targets laid out as the kernel takes them. A zeroed table is empty. */
struct dm_table {
	struct buf targets;
	uint32_t count;
	uint64_t sectors;
	bool read_only;
};

/* Appends a target after the last. Running out of memory is reported by dm_create. */
void dm_table_add(struct dm_table *table, uint64_t sectors, const char *type, const char *params);
void dm_table_free(struct dm_table *table);

struct dm_device {
	char name[DM_NAME_SIZE];
	char uuid[DM_UUID_SIZE];
	dev_t number;
	bool read_only;
	bool created; /* by dm_create, which did not find it there */
};

/*
 * Creates an active device with a random UUID, or leaves nothing behind. A device of that name is
 * accepted if it has the same table, and is otherwise the fault "dm-name-taken".
 */
MUST_CHECK struct error *dm_create(const struct dm_control *control, const char *name,
				   const struct dm_table *table, struct dm_device *device);
/* Replaces the table of a device, which may be in use. */
MUST_CHECK struct error *dm_reload(const struct dm_control *control, const char *name,
				   const struct dm_table *table);
/* The code of these errors is ENXIO if there is no such device. */
MUST_CHECK struct error *dm_find(const struct dm_control *control, const char *name,
				 struct dm_device *device);
MUST_CHECK struct error *dm_remove(const struct dm_control *control, const char *name);
/* Fills an empty table with the device's own, as the kernel words it. */
MUST_CHECK struct error *dm_read_table(const struct dm_control *control, const char *name,
				       struct dm_table *table);
/* The type and parameters of a table's first target; "" if it has none. */
const char *dm_table_type(const struct dm_table *table);
const char *dm_table_params(const struct dm_table *table);
