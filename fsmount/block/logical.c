/* Words a logical partition's extents for dm-linear and dm-zero. */
#include "fsmount/block/logical.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/sysmacros.h>

#define LINEAR_PARAMS_SIZE 48

bool logical_is_mapped(const struct super_partition *partition)
{
	return partition->extent_count && !(partition->attributes & SUPER_DISABLED);
}

void logical_table(const struct super_partition *partition, const dev_t *devices,
		   struct dm_table *table)
{
	table->read_only = partition->attributes & SUPER_READONLY;
	for (size_t i = 0; i < partition->extent_count; i++) {
		const struct super_extent *extent = &partition->extents[i];
		char params[LINEAR_PARAMS_SIZE] = "";

		if (!extent->zero)
			(void)snprintf(params, sizeof(params), "%u:%u %" PRIu64,
				       major(devices[extent->device]),
				       minor(devices[extent->device]), extent->first_sector);
		dm_table_add(table, extent->sectors, extent->zero ? "zero" : "linear", params);
	}
}

struct error *logical_map(const struct dm_control *control, const struct super_partition *partition,
			  const dev_t *devices, bool read_only, struct dm_device *device)
{
	AUTO(dm_table_free) struct dm_table table = { 0 };

	logical_table(partition, devices, &table);
	table.read_only |= read_only;
	TRY_IN(dm_create(control, partition->name, &table, device),
	       "cannot map the logical partition %s", partition->name);
	return NULL;
}
