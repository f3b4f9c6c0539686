/*
 * Where a plan's physical partitions come from: the booting machine, or a user's files. A source is
 * a partition's name, an fstab's path to it, PARTLABEL=NAME or PARTUUID=UUID.
 */
#pragma once

#include "common/image/image.h"
#include "fsmount/block/dm.h"

#define DISKS_PATH_SIZE 256

/* A block device as the kernel knows it. */
struct disk_node {
	char path[DISKS_PATH_SIZE];
	dev_t number;
	bool read_only; /* known to be so */
};

struct disks;

struct disks_ops {
	/* After a failure, those sources that do exist can still be opened. */
	struct error *(*wait)(struct disks *disks, const struct strvec *sources);
	/* Waits if need be. The caller closes the image. The code is ENOENT if there is none. */
	struct error *(*open)(struct disks *disks, const char *source, struct image **image);

	/* The rest is only for applying a plan, and may be NULL in an offline check. */
	struct error *(*locate)(struct disks *disks, const char *source, struct disk_node *node);
	struct error *(*open_mapper)(struct disks *disks, struct dm_control *control);
	/* Makes or finds the node of a device-mapper device. */
	struct error *(*publish)(struct disks *disks, const struct dm_device *device,
				 struct disk_node *node);
};

/* The first member of each kind's own struct. */
struct disks {
	const struct disks_ops *ops;
};
