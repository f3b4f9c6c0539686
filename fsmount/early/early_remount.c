/* Finds the scratch device of `adb remount`: in a DSU, in the super, or below /data. */
#include "fsmount/early/early_remount.h"

#include "common/android/release.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/early/apply_one.h"
#include "fsmount/fstab/fstab_dsu.h"
#include "fsmount/update/remount.h"

static struct error *map_from_data(struct apply *apply, bool *mapped)
{
	AUTO(backing_close) struct backing images = { 0 };

	if (!metadata_has(&apply->metadata, REMOUNT_TABLE) ||
	    (release_has(TRAIT_OVERLAYS_FLAG) &&
	     !(apply->plan->super.flags & SUPER_OVERLAYS_ACTIVE)))
		return NULL;
	TRY(backing_read(&images, apply->plan->disks, &apply->metadata, REMOUNT_TABLE));
	if (!backing_find(&images, REMOUNT_SCRATCH))
		return NULL;
	if (images.super->partition_count > 1 || images.super->device_count > 1 ||
	    !str_equal(images.holder, BACKING_USERDATA))
		return error_new(REMOUNT_TABLE
				 " must locate only the scratch image, on " BACKING_USERDATA);
	TRY(apply_open_mapper(apply));
	TRY(backing_map_all(&images, &apply->control));
	*mapped = true;
	return NULL;
}

static struct error *mount_scratch(struct apply *apply)
{
	struct plan *plan = apply->plan;
	const char *name = plan->dsu.super ? DSU_SCRATCH : REMOUNT_SCRATCH;
	bool mapped = backing_find(plan->dsu.super ? &plan->dsu : &plan->backing, name);
	struct disk_node node;

	if (!mapped && !plan->dsu.super)
		TRY(map_from_data(apply, &mapped));
	if (!mapped)
		return NULL;
	TRY(apply_publish(apply, name, &node));
	return remount_mount_scratch(node.path);
}

void early_remount(struct apply *apply)
{
	if (!release_is_debug_build())
		return;

	struct error *error = mount_scratch(apply) ?: remount_cover_all(apply->plan->fstab);

	if (error)
		log_failure(LEVEL_WARNING, error_context(error, "going on without adb remount"));
}
