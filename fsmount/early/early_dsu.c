/* Checks that a DSU may boot before anything depends on it, and then enters it. */
#include "fsmount/early/early_dsu.h"

#include <sys/sysmacros.h>

#include "common/log.h"
#include "common/str.h"
#include "devnodes/sysfs.h"
#include "fsmount/early/apply_one.h"
#include "fsmount/update/dsu.h"

/* A DSU's /data is written, so an edited table must not lay it over the device's own partitions. */
static struct error *check_external(struct plan *plan, const char *name)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct disk_node node;
	char *removable, *type;

	TRY(plan->disks->ops->locate(plan->disks, name, &node));

	const char *disk = TRY_ALLOC(arena_printf(&arena, "/dev/block/%u:%u/..", major(node.number),
						  minor(node.number)));

	TRY(sysfs_read(disk, "removable", &arena, &removable));
	TRY(sysfs_read(disk, "device/type", &arena, &type));
	if (bootargs_unlocked(plan->args) || str_equal(removable, "1") || str_equal(type, "SD"))
		return NULL;
	return error_new("it lies on %s, which is neither " BACKING_USERDATA " nor removable",
			 name);
}

/* The mount verifies it again. Without this, a forged image would be a boot loop. */
static struct error *check_image(struct apply *apply, const struct super_partition *logical,
				 bool external)
{
	struct plan *plan = apply->plan;
	AUTO(verity_anchors_free) struct verity_anchors anchors = { 0 };
	AUTO(image_close) struct image *image = NULL;
	struct fstab_entry entry = { .avb_keys = DSU_KEYS };
	struct avb_verdict verdict;

	TRY(fstab_dsu_partition(logical->name, &plan->arena, &entry.partition));
	if (!entry.partition)
		return NULL;
	TRY(verity_load_anchors(&anchors, &plan->arena, apply->ramdisk, &entry));
	TRY(backing_open(&plan->dsu, logical, &image));
	log_set_level(LEVEL_ERROR);

	struct error *error = verity_decide(&plan->trust, &entry, &anchors, image, &verdict);

	log_set_level(LEVEL_INFO);
	/* A card could answer a second read of a block with other bytes. */
	if (!error && external && verdict.hashtree &&
	    (verdict.hashtree->flags & AVB_CHECK_AT_MOST_ONCE))
		return error_new("%s has check_at_most_once, and is not on " BACKING_USERDATA,
				 logical->name);
	return error;
}

static struct error *prepare(struct apply *apply, struct buf *names)
{
	struct plan *plan = apply->plan;
	bool external = false;

	TRY(dsu_count_try());
	TRY(dsu_read_images(&plan->dsu, plan->disks, &apply->metadata, names));

	const struct super *table = plan->dsu.super;

	for (size_t i = 0; i < table->device_count; i++) {
		if (str_equal(table->devices[i].name, BACKING_USERDATA))
			continue;
		external = true;
		TRY(check_external(plan, table->devices[i].name));
	}
	/* Its warnings come once, so they must not be among those that check_image hides. */
	if (avb_has_bootloader(plan->args))
		TRY(avb_trust_load_chain(&plan->trust));
	for (size_t i = 0; i < table->partition_count; i++)
		if (backing_find(&plan->dsu, table->partitions[i].name))
			TRY(check_image(apply, &table->partitions[i], external));
	TRY(apply_open_mapper(apply));
	TRY(backing_map_all(&plan->dsu, &apply->control));
	TRY(metadata_set(DSU_NAMES, buf_text(names)));
	return metadata_set(DSU_BOOTED, "1");
}

/* Left over from the last boot, the file would tell Android that this one is a DSU too. */
static struct error *forget_boot(void)
{
	return metadata_remove(DSU_BOOTED);
}

struct error *early_dsu_enter(struct apply *apply, struct fstab *fstab, bool allowed)
{
	AUTO(buf_free) struct buf names = { 0 };
	bool enabled;

	if (!tree_has(&apply->metadata, DSU_DIR))
		return NULL;
	log_failure(LEVEL_WARNING, forget_boot());
	log_failure(LEVEL_WARNING, dsu_publish_keys());
	log_failure(LEVEL_WARNING, dsu_is_enabled(&apply->metadata, &enabled));
	if (!enabled || !allowed)
		return NULL;

	struct error *error = prepare(apply, &names);

	if (error) {
		error = error_context(error, "booting the installed system, and not the DSU");
		log_failure(LEVEL_WARNING, error);
		backing_close(&apply->plan->dsu);
		error_free(forget_boot());
		return NULL;
	}
	log_info("entering the DSU: %s", buf_text(&names));
	TRY(fstab_dsu_apply(fstab, buf_text(&names), NULL));
	return apply_start(apply);
}
