/* Builds a snapshot's stack of devices, with the names and tables that update_engine expects. */
#pragma once

#include "fsmount/update/snapshot.h"
#include "fsmount/update/snapuserd.h"

/* `daemon` is running unless the stack is the kernel's. The last two get the partition's device. */
MUST_CHECK struct error *snapshot_map(const struct snapshots *snapshots,
				      const struct snapshot *snapshot,
				      const struct dm_control *control, struct snapuserd *daemon,
				      struct dm_device *top, struct disk_node *node);
/* Fills an empty table with a dm-user target, whose daemon opens /dev/dm-user/`channel`. */
void snapshot_user_table(struct dm_table *table, uint64_t sectors, const char *channel);
