/* Orders an fstab's mounts, and decides for each its partition and its hash tree. */
#include "fsmount/early/plan.h"

#include <limits.h>

#include "common/android/release.h"
#include "common/str.h"
#include "fsmount/block/logical.h"

static bool is_root_target(const char *target)
{
	return str_equal(target, "/system") || str_equal(target, "/");
}

static const struct fstab_entry *find_mountable(const struct fstab *fstab, const char *target)
{
	vec_each(entry, fstab)
		if (str_equal(entry->target, target) && fstab_is_filesystem(entry) &&
		    !fstab_is_overlay(entry))
			return entry;
	return NULL;
}

static struct error *add_mount(struct plan *plan, enum plan_role role,
			       const struct fstab_entry *first)
{
	bool excused = (first->flags & (FSTAB_NO_FAIL | FSTAB_FORMATTABLE)) ||
		       !(first->flags & FSTAB_FIRST_STAGE);
	bool writable = role == PLAN_OVERLAY && first->upperdir && !plan->read_only &&
			bootargs_linux_init(plan->args);
	struct plan_mount mount = {
		.role = role,
		.writable = writable,
		.entries = first,
		.point = first->target,
		.entry_count = fstab_alternatives(plan->fstab, first),
		/* AOSP never does without the root, nor stops for /metadata or its overlays. */
		.optional = role == PLAN_PLAIN || writable ? excused : role != PLAN_ROOT,
	};

	return vec_push(&plan->mounts, mount);
}

static struct error *add_plain_mounts(struct plan *plan, const struct fstab_entry *metadata)
{
	const struct fstab *fstab = plan->fstab;

	for (size_t i = 0; i < fstab->count; i += fstab_alternatives(fstab, &fstab->items[i])) {
		const struct fstab_entry *entry = &fstab->items[i];

		if (entry != metadata && !is_root_target(entry->target) &&
		    fstab_is_filesystem(entry) && !fstab_is_overlay(entry))
			TRY(add_mount(plan, PLAN_PLAIN, entry));
	}
	return NULL;
}

/* A chained vbmeta may lie in a logical partition, even one with a physical namesake. */
static struct error *open_for_avb(void *context, const char *name, struct image **image)
{
	struct plan *plan = context;
	struct plan_mount mount = { .logical = backing_find(&plan->backing, name) };

	if (mount.logical)
		return plan_open(plan, &mount, image);
	return plan->disks->ops->open(plan->disks, name, image);
}

static void drop_mounts(struct plan *plan)
{
	vec_each(mount, &plan->mounts) {
		verity_anchors_free(&mount->anchors);
		error_free(mount->fault);
	}
	vec_free(&plan->mounts);
}

struct error *plan_start(struct plan *plan)
{
	const struct fstab *fstab = plan->fstab;
	const struct fstab_entry *metadata = find_mountable(fstab, "/metadata");
	const struct fstab_entry *root =
		find_mountable(fstab, "/system") ?: find_mountable(fstab, "/");

	drop_mounts(plan);
	plan->trust.args = plan->args;
	plan->trust.partitions = (struct avb_partitions){ open_for_avb, plan };
	plan->trust.skip_digest = plan->skip_digest;

	/* It comes first because it is read before logical partitions are mapped. */
	if (metadata && fstab_is_logical(metadata))
		metadata = NULL;
	if (metadata)
		TRY(add_mount(plan, PLAN_METADATA, metadata));
	if (root)
		TRY(add_mount(plan, PLAN_ROOT, root));
	TRY(add_plain_mounts(plan, metadata));
	vec_each(entry, fstab)
		if (fstab_is_overlay(entry))
			TRY(add_mount(plan, PLAN_OVERLAY, entry));
	return NULL;
}

struct plan_mount *plan_find_role(const struct plan *plan, enum plan_role role)
{
	vec_each(mount, &plan->mounts)
		if (mount->role == role)
			return mount;
	return NULL;
}

struct error *plan_preload_keys(struct plan *plan, const struct tree *tree)
{
	vec_each(mount, &plan->mounts)
		if (mount->role == PLAN_PLAIN)
			TRY(verity_load_anchors(&mount->anchors, &plan->arena, tree,
						mount->entries));
	return NULL;
}

/*
 * Only a link at the top of the root: a deeper one could lie on a partition that
 * is not verified.
 */
static struct error *follow_point(struct plan *plan, struct plan_mount *mount,
				  const struct tree *system)
{
	struct tree tree = system->ops->link_target ? *system : tree_under("");
	char resolved[PATH_MAX];

	if (strrchr(mount->point, '/') != mount->point)
		return NULL;

	AUTO(error_release)
	struct error *error = tree_resolve(&tree, mount->point, TREE_DIR, resolved);

	/* The mount will say what is wrong with a link that leads nowhere. */
	if (!error)
		mount->point = TRY_ALLOC(arena_strdup(&plan->arena, resolved));
	return NULL;
}

struct error *plan_heed_system(struct plan *plan, const struct tree *system)
{
	AUTO(vec_free) struct strvec patterns = { 0 };

	/* A build.prop that cannot be read is reported with the check of the release. */
	error_free(release_learn(system));
	TRY(fstab_read_skips(system, &plan->arena, &patterns));
	vec_each(mount, &plan->mounts) {
		if (mount->role <= PLAN_ROOT)
			continue;
		mount->skipped = fstab_is_skipped(&patterns, mount->entries->target);
		if (release_has(TRAIT_MOUNT_POINT_LINKS))
			TRY(follow_point(plan, mount, system));
	}
	return NULL;
}

static struct error *logical_missing(const struct plan *plan, const char *name, const char *state)
{
	struct error *error = error_fault("logical-partition-missing",
					  "the logical partition %s %s", name, state);
	AUTO(buf_free) struct buf names = { 0 };

	for (size_t i = 0; i < plan->super.partition_count; i++)
		if (logical_is_mapped(&plan->super.partitions[i]))
			buf_printf(&names, " %s", plan->super.partitions[i].name);
	error_wanted(error, "%s", name);
	error_found(error, "in slot %u of %s:%s", plan->super.slot, plan->super_name,
		    names.size ? buf_text(&names) : " nothing");
	error_fix(error, "flash it, check androidboot.slot_suffix, or add 'nofail' to the entry");
	return error;
}

struct error *plan_locate(struct plan *plan, struct plan_mount *mount)
{
	const struct fstab_entry *entry = mount->entries;

	TRY(fstab_check_encryption(entry));
	if (!(entry->flags & FSTAB_FIRST_STAGE) && (entry->flags & FSTAB_FILE_ENCRYPTION))
		return error_fault("mount-encryption-unavailable",
				   "it is encrypted, and only the device's vold has the keys");
	if (!fstab_is_logical(entry))
		return NULL;

	const struct super_partition *partition =
		backing_find(&plan->dsu, entry->source) ?: super_find(&plan->super, entry->source);

	if (!partition)
		return logical_missing(plan, entry->source, "does not exist");
	if (!logical_is_mapped(partition))
		return logical_missing(plan, entry->source,
				       partition->extent_count ? "is disabled" : "is empty");
	mount->logical = partition;
	return NULL;
}

struct error *plan_verify(struct plan *plan, struct plan_mount *mount, const struct tree *tree)
{
	const struct fstab_entry *entry = mount->entries;
	AUTO(image_close) struct image *image = NULL;

	if (!fstab_wants_verity(entry))
		return NULL;
	if (!fstab_needs_disk(entry))
		return error_fault("verity-without-partition",
				   "the entry asks for AVB, but mounts no partition");
	TRY(verity_load_anchors(&mount->anchors, &plan->arena, tree, entry));
	if (verity_reads_partition(entry))
		TRY(plan_open(plan, mount, &image));
	return verity_decide(&plan->trust, entry, &mount->anchors, image, &mount->verdict);
}

struct error *plan_blame(const struct plan_mount *mount, struct error *error)
{
	const struct fstab_entry *entry = mount->entries;

	return error_context(error, "%s:%u: %s %s", entry->file, entry->line,
			     mount->optional ? "going on without" : "cannot mount", entry->target);
}

void plan_free(struct plan *plan)
{
	drop_mounts(plan);
	avb_trust_free(&plan->trust);
	backing_close(&plan->dsu);
	backing_close(&plan->backing);
	super_free(&plan->super);
	arena_free(&plan->arena);
	*plan = (struct plan){ 0 };
}
