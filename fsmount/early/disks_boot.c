/* Serves a plan from uevents, making each node as it is needed. */
#include "fsmount/early/disks_boot.h"

#include "common/str.h"
#include "fsmount/mounting.h"

static struct error *wait_for_sources(struct disks *disks, const struct strvec *sources)
{
	struct disks_boot *boot = CONTAINER_OF(disks, struct disks_boot, disks);

	if (!boot->finder)
		TRY(block_finder_open(boot->args, boot->fstab_sources, &boot->finder));

	/* Every disk has had its time once one wait has run out. */
	struct error *error =
		block_wait(boot->finder, sources, boot->waited_in_vain ? 0 : BLOCK_TIMEOUT_MS);

	if (error_is(error, "partition-not-found")) {
		boot->waited_in_vain = true;
		error->code = ENOENT;
	}
	return error;
}

static struct error *find_source(struct disks *disks, const char *source, const char **path)
{
	struct disks_boot *boot = CONTAINER_OF(disks, struct disks_boot, disks);

	*path = boot->finder ? block_node(boot->finder, source) : NULL;
	if (*path)
		return NULL;
	TRY(wait_for_sources(disks, &(struct strvec){ .items = &source, .count = 1 }));
	*path = block_node(boot->finder, source);
	return NULL;
}

static struct error *open_source(struct disks *disks, const char *source, struct image **image)
{
	const char *path;

	TRY(find_source(disks, source, &path));
	TRY_IN(image_open(path, image), "%s", source);
	return NULL;
}

/* Android's mount table shows the fstab's own path, so that is used if it leads to the device. */
static struct error *locate_source(struct disks *disks, const char *source, struct disk_node *node)
{
	struct disk_node as_written = { 0 };
	const char *path;

	TRY(find_source(disks, source, &path));
	TRY(disk_node_from_path(node, path));
	if (source[0] == '/')
		error_free(disk_node_from_path(&as_written, source));
	if (as_written.number == node->number && str_equal(as_written.path, source))
		*node = as_written;
	return NULL;
}

static struct error *open_mapper(UNUSED struct disks *disks, struct dm_control *control)
{
	TRY(block_add_mapper_control());
	return dm_open(control, BLOCK_MAPPER_CONTROL);
}

static struct error *publish(UNUSED struct disks *disks, const struct dm_device *device,
			     struct disk_node *node)
{
	node->number = device->number;
	node->read_only = device->read_only;
	return block_add_mapped(device->number, device->name, device->uuid, node->path);
}

struct disks_boot disks_boot(const struct bootargs *args, const struct strvec *fstab_sources)
{
	static const struct disks_ops ops = { wait_for_sources, open_source, locate_source,
					      open_mapper, publish };

	return (struct disks_boot){ .disks = { &ops },
				    .args = args,
				    .fstab_sources = fstab_sources };
}

void disks_boot_close(struct disks_boot *boot)
{
	block_finder_close(&boot->finder);
}
