/* The system calls around one mount, which both stages share. */
#pragma once

#include "fsmount/early/disks.h"
#include "fsmount/verity_request.h"

/* Room for a 64-bit number in decimal. */
#define NUMBER_TEXT_SIZE 24

/* Describes the block device at `path`. */
MUST_CHECK struct error *disk_node_from_path(struct disk_node *node, const char *path);
/* Takes the kernel's own node, such as /dev/dm-0, if there is one: udev knows none of Android's. */
void disk_prefer_devtmpfs(struct disk_node *node);
/* The one device that a device-mapper device lies on, or 0. */
dev_t disk_parent(dev_t number);
/* Marks the device read-only, as Android does under a read-only mount. A failure is only logged. */
void disk_protect(struct disk_node *node);
/* Applies readahead_size_kb=, if the entry has it, to the device and to those below. Likewise. */
void disk_set_readahead(const struct disk_node *node, const struct fstab_entry *entry);

/* Creates the entry's dm-verity device over `data`. */
MUST_CHECK struct error *mounting_map_verity(const struct dm_control *control,
					     const struct fstab_entry *entry,
					     const struct avb_descriptor *hashtree,
					     const struct bootargs *args, dev_t data,
					     struct dm_device *device);
/*
 * Makes the directory if it is missing. A symbolic link on the way is the fault "mount-point-link".
 */
MUST_CHECK struct error *mounting_make_point(const char *path);
/* Its faults "mount-point-relative" and "mount-point-link", for an offline check. */
MUST_CHECK struct error *mounting_check_path(const char *path);
MUST_CHECK struct error *mounting_link_fault(const char *path);
/*
 * mount(2) with the entry's type and options, and more of each. It accepts that the device is
 * mounted there already. The faults, "filesystem-no-driver" and "mount-failed", keep the errno.
 */
MUST_CHECK struct error *mounting_mount(const struct fstab_entry *entry,
					const struct disk_node *node, const char *target,
					unsigned long more_flags, const char *more_data);
/* Those faults, from the errno of another mount. */
MUST_CHECK struct error *mounting_failure(int code, const char *source, const char *type);
