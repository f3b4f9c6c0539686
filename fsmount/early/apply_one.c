/* Mounts one mount point of a plan, and explains a failure. */
#include "fsmount/early/apply_one.h"

#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/log.h"
#include "common/str.h"
#include "fsmount/fs_check.h"
#include "fsmount/mounting.h"

struct error *apply_open_mapper(struct apply *apply)
{
	struct disks *disks = apply->plan->disks;

	return apply->control.open ? NULL : disks->ops->open_mapper(disks, &apply->control);
}

struct error *apply_publish(struct apply *apply, const char *name, struct disk_node *node)
{
	struct disks *disks = apply->plan->disks;
	struct dm_device device;

	TRY(dm_find(&apply->control, name, &device));
	return disks->ops->publish(disks, &device, node);
}

static struct error *find_node(struct apply *apply, struct plan_mount *mount,
			       struct disk_node *node)
{
	const struct fstab_entry *entry = mount->entries;
	struct plan *plan = apply->plan;
	struct disks *disks = plan->disks;

	TRY(plan_locate(plan, mount));
	if (mount->logical && !plan_in_super(plan, mount->logical))
		return apply_publish(apply, mount->logical->name, node);
	if (mount->logical)
		return disks->ops->publish(
			disks, &apply->logical[mount->logical - plan->super.partitions], node);
	if (fstab_needs_disk(entry))
		return disks->ops->locate(disks, entry->source, node);
	return str_format(node->path, sizeof(node->path), "%s%s",
			  apply->root && (entry->mount_flags & MS_BIND) ? apply->root : "",
			  entry->source);
}

struct error *apply_is_running_root(struct apply *apply, struct plan_mount *mount, bool *running)
{
	struct disk_node node = { 0 };
	struct stat root;

	*running = false;
	TRY_SYS(stat("/", &root), "/");
	if (!major(root.st_dev))
		return NULL;
	TRY(find_node(apply, mount, &node));
	/* Whoever mounted it is trusted already, for init itself was read from it. */
	if (root.st_dev == node.number && fstab_wants_verity(mount->entries))
		log_warning("%s was mounted as the root without dm-verity, before init started",
			    mount->entries->source);
	*running = node.number &&
		   (root.st_dev == node.number || disk_parent(root.st_dev) == node.number);
	return NULL;
}

/* Replaces `node` with that of the verity device over it. */
static struct error *add_verity(struct apply *apply, const struct plan_mount *mount,
				struct disk_node *node)
{
	struct disks *disks = apply->plan->disks;
	struct dm_device device;

	TRY(apply_open_mapper(apply));
	TRY(mounting_map_verity(&apply->control, mount->entries, mount->verdict.hashtree,
				apply->plan->args, node->number, &device));
	if (!apply->root)
		disk_protect(node);
	return disks->ops->publish(disks, &device, node);
}

static struct error *try_entry(const struct apply *apply, const struct plan_mount *mount,
			       const struct fstab_entry *entry, struct disk_node *node,
			       const char *target)
{
	bool forced = apply->plan->read_only;
	bool read_only = forced || (entry->mount_flags & MS_RDONLY);
	bool suits = fs_probe_matches(&mount->fs, entry->type);

	if (apply->root)
		return mounting_mount(entry, node, target, forced ? MS_RDONLY : 0,
				      forced && suits && mount->fs.unclean ? "noload" : "");
	if (suits && !read_only && ((entry->flags & FSTAB_CHECK) || mount->fs.unclean))
		fs_check(entry, node->path, target, mount->fs.unclean);
	disk_set_readahead(node, entry);
	TRY(mounting_mount(entry, node, target, 0, ""));
	if (read_only)
		disk_protect(node);
	return NULL;
}

/* The usual mount needs no look at the superblock: the kernel takes that look itself. */
static bool is_worth_probing(const struct apply *apply, const struct plan_mount *mount)
{
	const struct fstab_entry *first = mount->entries;

	return fstab_needs_disk(first) &&
	       (mount->entry_count > 1 || apply->root ||
		(!(first->mount_flags & MS_RDONLY) && fs_check_available(first)));
}

/* Tries the entries that are of the type found, or those that are not. Keeps the first refusal. */
static bool try_some(const struct apply *apply, const struct plan_mount *mount, bool suiting,
		     struct disk_node *node, const char *target, struct error **first)
{
	for (size_t i = 0; i < mount->entry_count; i++) {
		if (fs_probe_matches(&mount->fs, mount->entries[i].type) != suiting)
			continue;

		struct error *error = try_entry(apply, mount, &mount->entries[i], node, target);

		if (!error)
			return true;
		if (*first)
			error_free(error);
		else
			*first = error;
	}
	return false;
}

/* Entries of the right type go first, so that a healthy boot draws no complaint from a driver. */
static struct error *try_entries(struct apply *apply, struct plan_mount *mount,
				 struct disk_node *node, const char *target)
{
	AUTO(error_release) struct error *first = NULL;

	if (is_worth_probing(apply, mount))
		error_free(plan_inspect(apply->plan, mount));
	if (try_some(apply, mount, true, node, target, &first) ||
	    try_some(apply, mount, false, node, target, &first))
		return NULL;
	return TAKE(first);
}

/* "Invalid argument" helps nobody, so what the partition shows takes its place. */
static struct error *explain(struct apply *apply, struct plan_mount *mount, struct error *refusal)
{
	struct error *cause = plan_inspect(apply->plan, mount);

	if (cause && cause->id) {
		error_free(refusal);
		return cause;
	}
	error_free(cause);
	if (!error_is(refusal, "mount-failed"))
		return refusal;
	if (mount->verdict.hashtree && refusal->code != EBUSY)
		error_fix(refusal,
			  "if the kernel logged corrupted blocks, the partition is not the "
			  "one that was signed; otherwise check the entry's options");
	else
		error_fix(refusal, "check the entry's options; the kernel's log gives its reason");
	return refusal;
}

struct error *apply_one(struct apply *apply, struct plan_mount *mount, const struct tree *tree,
			const char *target)
{
	struct disk_node node = { 0 };

	TRY(find_node(apply, mount, &node));
	TRY(mounting_make_point(target));
	TRY(plan_verify(apply->plan, mount, tree));

	struct error *error = mount->verdict.hashtree ? add_verity(apply, mount, &node) : NULL;

	if (!error && node.number && !apply->root && bootargs_linux_init(apply->plan->args))
		disk_prefer_devtmpfs(&node);
	if (!error)
		error = try_entries(apply, mount, &node, target);
	return error ? explain(apply, mount, error) : NULL;
}
