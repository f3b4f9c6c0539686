/* The names that a block device has under /dev/block. Every string made here is in the arena. */
#pragma once

#include "devnodes/boot_devices.h"
#include "devnodes/sysfs.h"

#define LINKS_ROOT "/dev/block"
#define LINKS_MAPPER LINKS_ROOT "/mapper"
#define LINKS_MAPPER_UUID LINKS_MAPPER "/by-uuid"
#define LINKS_MAPPED_PATH "/devices/virtual/block/dm-" /* how a mapped device's path starts */

/* The controller that a disk hangs from. */
struct links_place {
	const char *kind; /* "platform", "pci", "vbd", "mmc", "nvme" or "scsi"; "" if it has none */
	const char *name; /* as androidboot.boot_devices gives it; or "" */
};

/* sysfs_read_link, or a stand-in for it. */
typedef struct error *links_reader(const char *path, const char *link,
				   char target[SYSFS_NAME_SIZE]);

/* `precise` is for boot_part_uuid, and tells apart two disks on one controller. */
MUST_CHECK struct error *links_find_place(const char *path, bool precise, links_reader *read,
					  struct arena *arena, struct links_place *place);

struct links_device {
	const struct uevent *event;
	struct links_place place;
	bool on_boot_device;
	const char *mapped_name; /* from androidboot.partition_map, or NULL */
	bool zoned;
};

/* Appends the links to a disk or partition. */
MUST_CHECK struct error *links_for_device(const struct links_device *device, struct arena *arena,
					  struct strvec *links);
/* Appends the links to a device-mapper device. */
MUST_CHECK struct error *links_for_mapped(const char *name, const char *uuid, struct arena *arena,
					  struct strvec *links);
/* What `link` leads to: the node, or for a link under /dev/sys the device's directory. */
MUST_CHECK const char *links_target(const char *link, const char *node, struct arena *arena);
/* A partition's name as one harmless part of a path. NULL when memory runs out. */
MUST_CHECK const char *links_safe_name(const char *name, struct arena *arena);
/* Asks sysfs whether a device is a zoned disk. */
MUST_CHECK struct error *links_read_zoned(const struct uevent *event, struct arena *arena,
					  bool *zoned);
