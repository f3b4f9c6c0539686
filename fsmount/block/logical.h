/* Logical partitions as device-mapper tables. */
#pragma once

#include "fsmount/block/dm.h"
#include "fsmount/super/super.h"

/* False for one that is empty or disabled. */
bool logical_is_mapped(const struct super_partition *partition);
/* Fills an empty table. `devices` has the number of each of the super's devices. */
void logical_table(const struct super_partition *partition, const dev_t *devices,
		   struct dm_table *table);
/* Creates the device. With `read_only` it is so even if the partition is writable. */
MUST_CHECK struct error *logical_map(const struct dm_control *control,
				     const struct super_partition *partition, const dev_t *devices,
				     bool read_only, struct dm_device *device);
