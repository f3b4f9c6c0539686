/* The physical partitions that a plan needs, and the logical ones that they hold. */
#include "common/log.h"
#include "common/str.h"
#include "devnodes/boot_devices.h"
#include "fsmount/early/plan.h"

#define STATE_IN_SUPER "scratch_ota_metadata_super"

/* Sources to wait for, each once. */
struct wish_list {
	struct strvec needed;
	struct strvec optional;
	struct map settled; /* listed above, or logical */
};

static void wish_list_free(struct wish_list *list)
{
	vec_free(&list->needed);
	vec_free(&list->optional);
	map_free(&list->settled);
}

static struct error *wish(struct wish_list *list, struct strvec *group, const char *source)
{
	if (map_get(&list->settled, source))
		return NULL;
	TRY(map_put(&list->settled, source, list));
	return group ? vec_push(group, source) : NULL;
}

const char *plan_super_name(const struct bootargs *args, struct arena *arena)
{
	const char *forced = bootargs_get(args, "androidboot.force_super_partition");
	const char *stem = bootargs_get(args, "androidboot.super_partition");

	if (forced || !stem)
		return forced ?: SUPER_DEFAULT_NAME;
	return arena_printf(arena, "%s%s", stem, bootargs_slot_suffix(args));
}

/* Nothing opens a raw entry's path, so AOSP boots even if that names the wrong disk. */
static const char *source_to_await(struct plan *plan, const struct fstab_entry *entry)
{
	size_t length;

	if (fstab_is_filesystem(entry) || !boot_devices_in_source(entry->source, &length))
		return entry->source;
	return arena_printf(&plan->arena, "PARTLABEL=%s", str_basename(entry->source));
}

static struct error *wish_entry(struct plan *plan, struct wish_list *list,
				const struct fstab_entry *entry)
{
	bool needed = (entry->flags & FSTAB_FIRST_STAGE) && !(entry->flags & FSTAB_NO_FAIL);

	if (!fstab_needs_disk(entry))
		return NULL;
	if (fstab_is_logical(entry)) {
		TRY(wish(list, NULL, entry->source));
		if (!plan->super_name)
			plan->super_name = TRY_ALLOC(plan_super_name(plan->args, &plan->arena));
		return NULL;
	}

	const char *source = TRY_ALLOC(source_to_await(plan, entry));

	if (needed)
		return wish(list, &list->needed, source);
	/* Other entries are looked for when their turn comes. */
	return entry->flags & FSTAB_FIRST_STAGE ? vec_push(&list->optional, source) : NULL;
}

static struct error *wish_vbmeta(struct plan *plan, struct wish_list *list, const char *stem)
{
	const char *name = TRY_ALLOC(
		arena_printf(&plan->arena, "%s%s", stem, bootargs_slot_suffix(plan->args)));

	return wish(list, &list->needed, name);
}

static struct error *wish_chain(struct plan *plan, struct wish_list *list)
{
	char *parts = TRY_ALLOC(arena_strdup(&plan->arena, plan->fstab->vbmeta_parts ?: ""));

	for (const char *stem; (stem = str_token(&parts, ","));)
		TRY(wish_vbmeta(plan, list, stem));
	vec_each(entry, plan->fstab)
		if (entry->vbmeta_partition)
			TRY(wish_vbmeta(plan, list, entry->vbmeta_partition));
	return NULL;
}

static struct error *make_wish_list(struct plan *plan, struct wish_list *list)
{
	bool chained = false;

	vec_each(mount, &plan->mounts) {
		for (size_t i = 0; i < mount->entry_count && !mount->present; i++) {
			TRY(wish_entry(plan, list, &mount->entries[i]));
			chained |= (mount->entries[i].flags & FSTAB_AVB) != 0;
		}
	}
	/* Raw partitions are listed so that their nodes exist. */
	vec_each(entry, plan->fstab)
		if (!fstab_is_filesystem(entry))
			TRY(wish_entry(plan, list, entry));
	if (plan->super_name)
		TRY(vec_push(&list->needed, plan->super_name));
	return chained ? wish_chain(plan, list) : NULL;
}

struct error *plan_find_disks(struct plan *plan)
{
	AUTO(wish_list_free) struct wish_list list = { 0 };
	struct disks *disks = plan->disks;

	TRY(make_wish_list(plan, &list));
	if (list.needed.count)
		TRY(disks->ops->wait(disks, &list.needed));
	if (list.optional.count)
		log_failure(LEVEL_INFO, disks->ops->wait(disks, &list.optional));
	return NULL;
}

static struct error *wait_for_super_devices(struct plan *plan)
{
	AUTO(vec_free) struct strvec names = { 0 };

	for (size_t i = 1; i < plan->super.device_count; i++)
		TRY(vec_push(&names, backing_device(&plan->backing, i)));
	return names.count ? plan->disks->ops->wait(plan->disks, &names) : NULL;
}

void plan_warn_of_super(const struct super *super)
{
	if (super->damage)
		log_failure(LEVEL_WARNING,
			    error_context(error_copy(super->damage), "using the backup metadata"));
	if (super_find(super, STATE_IN_SUPER))
		log_failure(LEVEL_WARNING, error_fault("snapshot-state-in-super",
						       "an update whose state is in " STATE_IN_SUPER
						       " is not supported"));
}

struct error *plan_read_super(struct plan *plan)
{
	AUTO(image_close) struct image *image = NULL;
	struct super *super = &plan->super;

	if (!plan->super_name)
		return NULL;
	TRY(plan->disks->ops->open(plan->disks, plan->super_name, &image));
	TRY(super_read(image, super_slot_number(bootargs_slot_suffix(plan->args)), super));
	plan_warn_of_super(super);
	plan->backing = (struct backing){ .super = super,
					  .holder = plan->super_name,
					  .disks = plan->disks };
	plan->backing.images = TRY_ALLOC(calloc(super->device_count, sizeof(struct image *)));
	plan->backing.images[0] = TAKE(image);
	return wait_for_super_devices(plan);
}

bool plan_in_super(const struct plan *plan, const struct super_partition *partition)
{
	return backing_find(&plan->dsu, partition->name) != partition;
}

struct error *plan_open(struct plan *plan, const struct plan_mount *mount, struct image **image)
{
	const struct super_partition *partition = mount->logical;

	if (!partition)
		return plan->disks->ops->open(plan->disks, mount->entries->source, image);
	if (!plan_in_super(plan, partition))
		return backing_open(&plan->dsu, partition, image);

	const char *node = plan->snapshot_nodes
				   ? plan->snapshot_nodes[partition - plan->super.partitions]
				   : NULL;

	return node ? image_open(node, image) : backing_open(&plan->backing, partition, image);
}
