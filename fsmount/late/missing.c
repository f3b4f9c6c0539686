/* Mounts the system partitions that are newer than the vendor's fstab. */
#include "common/log.h"
#include "common/mounts.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "fsmount/late/late.h"

static const char *const targets[] = { "/system_ext", "/product" };

/* Each line for /system lends its type and options. */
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
		if (!error) {
			log_info("%s is not in the fstab, so it is mounted without verity", target);
			return NULL;
		}
	}
	return error ? TAKE(error)
		     : fs_probe_mismatch(&fs, device->name, fstab_find(fstab, "/system")->type);
}

static struct error *mount_if_mapped(const struct fstab *fstab, const struct bootargs *args,
				     const char *target)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	char name[DM_NAME_SIZE];
	struct dm_device device;

	TRY(str_format(name, sizeof(name), "%s%s", target + 1, bootargs_slot_suffix(args)));
	TRY(dm_open(&control, BLOCK_MAPPER_CONTROL));

	AUTO(error_release) struct error *error = dm_find(&control, name, &device);

	if (error)
		return error->code == ENXIO ? NULL : TAKE(error);
	TRY_IN(mount_like_system(fstab, &device, target), "cannot mount %s", target);
	return NULL;
}

struct error *mount_missing_system_partitions(const struct bootargs *args)
{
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
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		const struct fstab_entry *listed = fstab_find(&fstab, targets[i]);

		/* One that failed its verification under nofail must not come back without it. */
		if (mounts_find(&mounted, targets[i]) || fstab_is_skipped(&skips, targets[i]) ||
		    (listed && fstab_wants_verity(listed)))
			continue;
		log_failure(LEVEL_ERROR, mount_if_mapped(&fstab, args, targets[i]));
	}
	return NULL;
}
