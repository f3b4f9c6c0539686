/*
 * Logical partitions together with the physical ones that hold them. The table is a super's, or a
 * file in the format of super_empty.img, with which libfiemap locates large files below /data's
 * filesystem. Set the first members or call backing_read; it must not move in memory.
 */
#pragma once

#include "common/tree.h"
#include "fsmount/early/disks.h"
#include "fsmount/super/super.h"

#define BACKING_USERDATA "userdata"

struct backing {
	const struct super *super; /* NULL for no partitions */
	const char *holder;        /* the source of its first device */
	struct disks *disks;

	struct image **images; /* of its devices, each opened when it is first needed */
	struct super own;
};

MUST_CHECK struct error *backing_read(struct backing *backing, struct disks *disks,
				      const struct tree *tree, const char *path);
void backing_close(struct backing *backing);

/* NULL unless the partition exists and can be mapped. */
const struct super_partition *backing_find(const struct backing *backing, const char *name);
/* The source to give `disks` for one of the table's devices. */
const char *backing_device(const struct backing *backing, size_t index);
/* The caller closes the image, before the backing. */
MUST_CHECK struct error *backing_open(struct backing *backing,
				      const struct super_partition *partition,
				      struct image **image);
/* Sets *numbers to an array, for logical_table, that the caller frees. */
MUST_CHECK struct error *backing_locate(const struct backing *backing, dev_t **numbers);
/* Creates a device for each partition that can be mapped, under its own name. */
MUST_CHECK struct error *backing_map_all(const struct backing *backing,
					 const struct dm_control *control);
