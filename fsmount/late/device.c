/* Finds an fstab entry's block device in the second stage, and puts dm-verity over it. */
#include <sys/sysmacros.h>

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/late.h"
#include "fsmount/update/dsu.h"

#define BY_NAME "/dev/block/by-name/"
#define CHAIN_WAIT_MS 1000
#define WRAPPER_NAME "userdata-wrapper"

static struct error *find_logical(struct late_run *run, const char *name, struct disk_node *node)
{
	struct dm_device device;

	TRY(system_nodes_open_mapper(&run->control));

	struct error *error = dm_find(&run->control, name, &device);

	if (error && error->code == ENXIO)
		return error_name(error_context(error, "no such logical partition is mapped"),
				  "logical-partition-missing");
	return error ?: system_nodes_find_mapped(node, &device);
}

static struct error *find_by_label(struct late_run *run, const char *label, struct disk_node *node)
{
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(&tree_system, "/dev/block", &run->arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(&run->arena, "/dev/block/%s", *name));
		struct fs_probe fs = { 0 };

		/* Directories and empty drives are among the names. */
		error_free(disk_node_from_path(node, path) ?: fs_probe_path(path, &fs));
		if (fs.type && str_equal(fs.label, label))
			return NULL;
	}
	return error_fault("partition-not-found", "no ext4 filesystem has the label %s", label);
}

static struct error *find_source(struct late_run *run, const struct fstab_entry *entry,
				 struct disk_node *node)
{
	const char *label = str_after(entry->source, "LABEL=");
	const char *name = str_after(entry->source, "PARTLABEL=");
	const char *path = entry->source;

	if (!fstab_needs_disk(entry))
		return str_format(node->path, sizeof(node->path), "%s", entry->source);
	if (fstab_is_logical(entry))
		return find_logical(run, entry->source, node);
	if (label)
		return find_by_label(run, label, node);
	if (name)
		path = TRY_ALLOC(arena_printf(&run->arena, BY_NAME "%s", name));
	/* What is no path, as with ubifs or debugfs, is for the driver to understand. */
	if (path[0] != '/')
		return str_format(node->path, sizeof(node->path), "%s", path);
	return system_nodes_await(node, path, entry->flags & FSTAB_WAIT ? SYSTEM_NODES_WAIT_MS : 0);
}

static struct error *open_for_avb(void *context, const char *name, struct image **image)
{
	struct late_run *run = context;
	const char *path = TRY_ALLOC(arena_printf(&run->arena, BY_NAME "%s", name));
	struct disk_node node;
	AUTO(error_release) struct error *not_logical = find_logical(run, name, &node);

	if (not_logical)
		TRY(system_nodes_await(&node, path, CHAIN_WAIT_MS));
	return image_open(node.path, image);
}

void late_init_trust(struct late_run *run)
{
	run->trust.args = run->env->args;
	run->trust.partitions = (struct avb_partitions){ open_for_avb, run };
	run->trust.enforce = tree_has(&tree_system, METADATA_POINT DSU_ENFORCE_AVB);
}

static struct error *add_verity(struct late_run *run, const struct fstab_entry *entry,
				struct disk_node *node)
{
	AUTO(verity_anchors_free) struct verity_anchors anchors = { 0 };
	AUTO(image_close) struct image *image = NULL;
	struct avb_verdict verdict;
	struct dm_device device;

	TRY(verity_load_anchors(&anchors, &run->arena, &tree_system, entry));
	if (verity_reads_partition(entry))
		TRY(image_open(node->path, &image));
	TRY(verity_decide(&run->trust, entry, &anchors, image, &verdict));
	if (!verdict.hashtree)
		return NULL;
	TRY(system_nodes_open_mapper(&run->control));
	TRY(mounting_map_verity(&run->control, entry, verdict.hashtree, run->env->args,
				node->number, &device));
	disk_protect(node);
	return system_nodes_find_mapped(node, &device);
}

/*
 * Devices that are mapped onto files in /data, as during an update, keep its partition from being
 * mounted or checked, but not from being mapped once more. Metadata encryption does that anyway.
 */
static struct error *wrap_if_held(struct late_run *run, struct disk_node *node)
{
	const char *number = TRY_ALLOC(
		arena_printf(&run->arena, "%u:%u", major(node->number), minor(node->number)));
	const char *path =
		TRY_ALLOC(arena_printf(&run->arena, "/sys/dev/block/%s/holders", number));
	AUTO(vec_free) struct strvec holders = { 0 };
	AUTO(image_close) struct image *image = NULL;
	AUTO(dm_table_free) struct dm_table table = { 0 };
	struct dm_device device;

	TRY(tree_list(&tree_system, path, &run->arena, &holders));
	if (!holders.count)
		return NULL;
	TRY(image_open(node->path, &image));
	dm_table_add(&table, image->size / DM_SECTOR_SIZE, "linear",
		     TRY_ALLOC(arena_printf(&run->arena, "%s 0", number)));
	TRY(system_nodes_open_mapper(&run->control));
	TRY(dm_create(&run->control, WRAPPER_NAME, &table, &device));

	struct disk_node wrapper = { 0 };

	TRY(system_nodes_find_mapped(&wrapper, &device));
	*node = wrapper;
	return NULL;
}

struct error *late_find_device(struct late_run *run, struct late_volume *volume)
{
	const struct fstab_entry *entry = volume->entry;

	TRY(find_source(run, entry, &volume->node));
	if (fstab_wants_verity(entry))
		return add_verity(run, entry, &volume->node);
	if (late_is_data(entry) && volume->node.number && !entry->key_directory &&
	    !fstab_is_logical(entry))
		log_failure(LEVEL_WARNING, wrap_if_held(run, &volume->node));
	return NULL;
}

static struct error *add_if_present(struct late_devices *devices, struct fstab_device device)
{
	if (access(device.path, F_OK) < 0) {
		log_warning("%s does not exist, and is left out of its filesystem", device.path);
		return NULL;
	}
	if (str_equal(device.kind, "zoned"))
		devices->zoned = device.path;
	return vec_push(devices, device);
}

struct error *late_list_devices(const struct fstab_entry *entry, struct late_devices *devices)
{
	bool lone = entry->flags & FSTAB_ZONED_DEVICE;

	if (lone && release_has(TRAIT_FSTAB_ZONED_DEVICE))
		return add_if_present(
			devices, (struct fstab_device){ "zoned", BY_NAME "zoned_device", NULL });
	if (lone || (entry->devices && !release_has(TRAIT_FSTAB_DEVICE_LIST)))
		log_at(LEVEL_WARNING, entry->file, entry->line, "%s is ignored on %s",
		       lone ? "zoned_device" : "device=", release_name());
	if (!release_has(TRAIT_FSTAB_DEVICE_LIST))
		return NULL;
	for (const struct fstab_device *device = entry->devices; device; device = device->next)
		TRY(add_if_present(devices, *device));
	return NULL;
}
