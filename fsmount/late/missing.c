/* Mounts the system partitions that are newer than the vendor's fstab. */
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/late/late.h"

static const char *const targets[] = { "/system_ext", "/product" };

/* Each entry for /system lends its type and options. */
static struct error *mount_like_system(const struct fstab *fstab, const struct dm_device *device,
				       const char *target)
{
	struct disk_node node = { .number = device->number, .read_only = device->read_only };
	AUTO(error_release) struct error *error = NULL;
	struct fs_probe fs;

	TRY(block_add_mapped(device->number, device->name, device->uuid, node.path));
	TRY(fs_probe_path(node.path, &fs));
	TRY(mounting_make_point(target));
	vec_each(entry, fstab) {
		if (!str_equal(entry->target, "/system") || !fs_probe_matches(&fs, entry->type))
			continue;
		error_free(error);
		error = mounting_mount(entry, &node, target, 0, "");
		if (!error)
			return NULL;
	}
	return error ? TAKE(error)
		     : fs_probe_mismatch(&fs, device->name, fstab_find(fstab, "/system")->type);
}

/* Replaces `device` with its dm-verity device, as if an entry had asked for `avb`. */
static struct error *add_verity(struct late_run *run, const char *target, struct dm_device *device)
{
	const struct fstab_entry entry = { .target = target,
					   .partition = target + 1,
					   .flags = FSTAB_AVB };
	struct avb_verdict verdict;

	TRY(verity_decide(&run->trust, &entry, &(struct verity_anchors){ 0 }, NULL, &verdict));
	if (!verdict.hashtree)
		return NULL;
	return mounting_map_verity(&run->control, &entry, verdict.hashtree, run->env->args,
				   device->number, device);
}

/*
 * Anyone who can write to super can add a partition, and these two hold policy and rc files. On an
 * unlocked device they are often replaced with no new vbmeta, which AOSP boots.
 */
static bool needs_verity(const struct fstab *fstab, const struct bootargs *args, const char *target)
{
	return !bootargs_unlocked(args) && !fstab_find(fstab, target) &&
	       fstab_wants_verity(fstab_find(fstab, "/system"));
}

static struct error *mount_if_mapped(struct late_run *run, const struct fstab *fstab,
				     const char *target)
{
	const struct bootargs *args = run->env->args;
	char name[DM_NAME_SIZE];
	struct dm_device device;

	TRY(str_format(name, sizeof(name), "%s%s", target + 1, bootargs_slot_suffix(args)));
	TRY(system_nodes_open_mapper(&run->control));

	AUTO(error_release) struct error *error = dm_find(&run->control, name, &device);

	if (error)
		return error->code == ENXIO ? NULL : TAKE(error);
	if (needs_verity(fstab, args, target))
		TRY_IN(add_verity(run, target, &device),
		       "the fstab lacks it, and the device is locked");
	TRY(mount_like_system(fstab, &device, target));
	log_info("%s is mounted like /system, from %s", target, device.name);
	return NULL;
}

struct error *mount_missing_system_partitions(const struct bootargs *args)
{
	AUTO(late_run_free) struct late_run run = { .env = &(struct mount_env){ .args = args } };
	AUTO(mounts_free) struct mounts mounted = { 0 };
	AUTO(fstab_free) struct fstab fstab = { 0 };
	AUTO(vec_free) struct strvec skips = { 0 };
	AUTO(error_release) struct error *error = fstab_load_default(&fstab, &tree_system, args);

	if (error)
		return error_is(error, "fstab-not-found") ? NULL : TAKE(error);

	const struct fstab_entry *system = fstab_find(&fstab, "/system");

	/* Recovery lists /system, but has mapped nothing. */
	if (!system || !fstab_is_logical(system) || fstab_in_recovery(&tree_system))
		return NULL;
	TRY(mounts_read(&mounted, &tree_system));
	TRY(fstab_read_skips(&tree_system, &fstab.arena, &skips));
	late_init_trust(&run);
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		const struct fstab_entry *listed = fstab_find(&fstab, targets[i]);

		/* One that failed its verification under nofail must not come back without it. */
		if (mounts_find(&mounted, targets[i]) || fstab_is_skipped(&skips, targets[i]) ||
		    (listed && fstab_wants_verity(listed)))
			continue;

		struct error *failure = mount_if_mapped(&run, &fstab, targets[i]);

		if (failure)
			log_failure(LEVEL_ERROR,
				    error_context(failure, "cannot mount %s", targets[i]));
	}
	return NULL;
}
