/*
 * A plan's disks from a user's files and block devices: GPT disks, and images named after their
 * partitions. Fill `files` with super_files_open or super_files_add.
 */
#pragma once

#include "fsmount/early/disks.h"
#include "fsmount/offline/super_files.h"

/* Marks the device-mapper devices that are made for these disks. */
#define DISKS_FILES_UUID_PREFIX "KINDLING-"

struct disks_files {
	struct disks disks;
	struct super_files files;
	const char *slot_suffix; /* lets system.img stand for system_a */
	bool read_only;
	bool partial; /* a partition that is not among them is missed only once it is opened */
	VEC(int) loops;
};

struct disks_files disks_files(const char *slot_suffix, bool read_only);
void disks_files_close(struct disks_files *files);
/* The kernel's device for a volume: the partition itself, or else a loop device. */
MUST_CHECK struct error *disks_files_attach(struct disks_files *files,
					    const struct super_volume *volume,
					    struct disk_node *node);
