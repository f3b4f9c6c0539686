/* Block devices on a system where ueventd or devtmpfs makes the nodes. */
#pragma once

#include "fsmount/early/disks.h"

#define SYSTEM_NODES_WAIT_MS 20000

/* disk_node_from_path, once the path exists. A timeout of 0 only looks. */
MUST_CHECK struct error *system_nodes_await(struct disk_node *node, const char *path,
					    unsigned timeout_ms);
/* Waits for the node of a kernel name such as "loop0", in /dev or in Android's /dev/block. */
MUST_CHECK struct error *system_nodes_find(struct disk_node *node, const char *kernel_name);
MUST_CHECK struct error *system_nodes_find_mapped(struct disk_node *node,
						  const struct dm_device *device);
/* Does nothing if `control` is open. */
MUST_CHECK struct error *system_nodes_open_mapper(struct dm_control *control);
