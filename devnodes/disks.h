/*
 * The block devices that exist, read from /sys/class/block no further than is needed. It owns all
 * that it points to. Start with a zeroed one, and fill in `boot`.
 */
#pragma once

#include "common/map.h"
#include "devnodes/links.h"

struct disk_device {
	const char *name;    /* the kernel's */
	struct uevent event; /* its path is the true one only once it is located */
	const char *label;   /* the partition's name, or the one that partition_map gives; or "" */
	struct disk_device *same_label; /* the next that has this label */
	bool located;
	struct disk_device
		*disk; /* once located, the whole disk: itself unless it is a partition */
	struct links_place place; /* once located */
};

struct disks {
	struct boot_devices boot;
	struct arena arena;
	VEC(struct disk_device *) devices;
	struct map by_name;
	struct map by_label; /* as links_safe_name spells it */
};

/* Adds the devices that are new. */
MUST_CHECK struct error *disks_scan(struct disks *disks);
/* Makes the next scan read every device again. Earlier strings stay valid. */
void disks_forget(struct disks *disks);
MUST_CHECK struct error *disks_locate(struct disks *disks, struct disk_device *device);
/* Of a located device. With no boot device named, every disk is one. */
bool disks_is_boot(const struct disks *disks, const struct disk_device *device);
/* Makes the node, and sets *node. */
MUST_CHECK struct error *disks_make_node(struct disks *disks, const struct disk_device *device,
					 const char **node);
void disks_free(struct disks *disks);

/* Sets *device to the partition with this UUID, or to NULL. It may read partition tables. */
MUST_CHECK struct error *disks_find_uuid(struct disks *disks, const char *uuid,
					 struct disk_device **device);
/* Turns boot_part_uuid into a boot device, if there is one and its partition has been scanned. */
MUST_CHECK struct error *disks_find_boot(struct disks *disks);
/* The fault "partition-not-found", with what was seen instead of the `missing` names. */
MUST_CHECK struct error *disks_explain(struct disks *disks, const struct strvec *missing,
				       unsigned timeout_ms);
