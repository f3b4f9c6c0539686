/* Finds the devices of a table of logical partitions among a plan's disks. */
#include "fsmount/block/backing.h"

#include "fsmount/block/logical.h"

/* A table of 16,384 extents, libfiemap's limit, takes 400 KiB. */
#define MAX_FILE_SIZE (16 * MIB)

struct error *backing_read(struct backing *backing, struct disks *disks, const struct tree *tree,
			   const char *path)
{
	AUTO(buf_free) struct buf file = { 0 };
	AUTO(image_close) struct image *image = NULL;

	TRY(tree_read(tree, path, MAX_FILE_SIZE, &file));
	TRY(image_from_memory(path, file.data, file.size, &image));
	TRY(super_read(image, 0, &backing->own));
	/* The data is not in the file, but it does exist. */
	backing->own.geometry.empty = false;
	backing->super = &backing->own;
	backing->holder = backing->own.devices->name;
	backing->disks = disks;
	return NULL;
}

void backing_close(struct backing *backing)
{
	for (size_t i = 0; backing->images && i < backing->super->device_count; i++)
		image_close(&backing->images[i]);
	free(backing->images);
	super_free(&backing->own);
	*backing = (struct backing){ 0 };
}

const struct super_partition *backing_find(const struct backing *backing, const char *name)
{
	const struct super_partition *partition =
		backing->super ? super_find(backing->super, name) : NULL;

	return partition && logical_is_mapped(partition) ? partition : NULL;
}

const char *backing_device(const struct backing *backing, size_t index)
{
	return index ? backing->super->devices[index].name : backing->holder;
}

struct error *backing_open(struct backing *backing, const struct super_partition *partition,
			   struct image **image)
{
	struct disks *disks = backing->disks;

	if (!backing->images)
		backing->images =
			TRY_ALLOC(calloc(backing->super->device_count, sizeof(struct image *)));
	for (size_t i = 0; i < partition->extent_count; i++) {
		const struct super_extent *extent = &partition->extents[i];

		if (!extent->zero && !backing->images[extent->device])
			TRY(disks->ops->open(disks, backing_device(backing, extent->device),
					     &backing->images[extent->device]));
	}
	return super_open_partition(backing->super, partition, backing->images, image);
}

struct error *backing_locate(const struct backing *backing, dev_t **numbers)
{
	*numbers = TRY_ALLOC(calloc(backing->super->device_count, sizeof(dev_t)));
	for (size_t i = 0; i < backing->super->device_count; i++) {
		struct disk_node node;

		TRY(backing->disks->ops->locate(backing->disks, backing_device(backing, i), &node));
		(*numbers)[i] = node.number;
	}
	return NULL;
}

struct error *backing_map_all(const struct backing *backing, const struct dm_control *control)
{
	AUTO_FREE dev_t *numbers = NULL;
	struct dm_device device;

	TRY(backing_locate(backing, &numbers));
	for (size_t i = 0; i < backing->super->partition_count; i++)
		if (logical_is_mapped(&backing->super->partitions[i]))
			TRY(logical_map(control, &backing->super->partitions[i], numbers, false,
					&device));
	return NULL;
}
