/* A logical partition as an image over the super's block devices. */
#include "fsmount/super/super.h"

static struct error *locate(const struct super *super, const struct super_extent *extent,
			    struct image *const *devices, struct image_extent *run)
{
	run->offset = extent->first_sector * SUPER_SECTOR_SIZE;
	run->size = extent->sectors * SUPER_SECTOR_SIZE;
	if (extent->zero)
		return NULL;
	run->source = devices[extent->device];
	if (!run->source)
		return error_fault("super-device-missing", "block device %s is missing",
				   super->devices[extent->device].name);
	return image_check_range(run->source, run->offset, run->size);
}

struct error *super_open_partition(const struct super *super,
				   const struct super_partition *partition,
				   struct image *const *devices, struct image **image)
{
	if (super->geometry.empty)
		return error_fault("super-empty", "an empty super image has no data for %s",
				   partition->name);
	AUTO_FREE struct image_extent *runs =
		TRY_ALLOC(calloc(MAX(partition->extent_count, 1), sizeof(*runs)));

	for (size_t i = 0; i < partition->extent_count; i++)
		TRY_IN(locate(super, &partition->extents[i], devices, &runs[i]), "partition %s",
		       partition->name);
	return image_from_extents(partition->name, runs, partition->extent_count, image);
}
