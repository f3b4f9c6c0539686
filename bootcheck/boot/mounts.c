/* Makes the first stage's plan of mounts, and turns its faults into findings. */
#include "bootcheck/boot/drivers.h"
#include "bootcheck/system/system.h"
#include "bootcheck/system/volumes.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/update/dsu.h"

static struct plan plan_for(struct check *check)
{
	return (struct plan){
		.fstab = &check->fstab,
		.args = &check->args,
		.disks = &check->storage.disks,
		.skip_digest = !check->args_known && !bootargs_get(&check->args, AVB_ARG_DIGEST),
	};
}

/* A plan depends on files in the root and on /metadata, which only a first plan can lead to. */
static struct error *make_plan(struct check *check, struct error **stop)
{
	AUTO(plan_free) struct plan scout = plan_for(check);
	AUTO(volumes_close) struct volumes volumes = { .check = check };
	struct tree ramdisk = view_tree(&check->ramdisk);
	struct view_mount mounts[] = { check->ramdisk.items[0], { .target = METADATA_POINT } };
	struct view view = { mounts, ARRAY_SIZE(mounts), 0 };
	struct tree system = view_tree(&view);
	AUTO(vec_free) struct strvec skips = { 0 };

	log_set_level(LEVEL_FATAL);
	error_free(plan_make(&scout, &ramdisk, NULL));
	log_set_level(LEVEL_INFO);
	vec_each(mount, &scout.mounts) {
		struct view_mount *opened = &mounts[mount->role == PLAN_METADATA];

		if (mount->role <= PLAN_ROOT)
			TRY(volumes_open(&volumes, &scout, mount, opened->target, opened));
	}
	check->plan = plan_for(check);
	check->plan.trust.enforce = bootargs_unlocked(&check->args) &&
				    tree_has(&system, METADATA_POINT DSU_ENFORCE_AVB);

	AUTO(error_release) struct error *unread = fstab_read_skips(&system, &scout.arena, &skips);

	*stop = plan_make(&check->plan, &ramdisk, unread ? NULL : &system);
	return NULL;
}

/* Some faults only show that an input is lacking. */
static void excuse(struct check *check, struct plan_mount *mount)
{
	const struct storage *storage = &check->storage;
	const char *lacking = NULL;

	if (error_is(mount->fault, "logical-partition-missing") && !storage->holder)
		lacking = mount->entries->source;
	if (error_is(mount->fault, "avb-no-hashtree") && check->plan.trust.chain.partial)
		lacking = "the vbmeta that describes it";
	if (!lacking)
		return;
	error_free(mount->fault);
	mount->fault = plan_blame(mount, storage_not_given(lacking));
}

/* A fault of the chain or the super is one finding, however many mounts it stops. */
static const struct error *cause_of(const struct check *check, const struct plan_mount *mount,
				    const struct error *general)
{
	const struct error *shared[] = { check->plan.trust.chain_error, general };

	for (size_t i = 0; i < ARRAY_SIZE(shared); i++)
		if (shared[i] && str_ends_with(mount->fault->message, shared[i]->message))
			return shared[i];
	return mount->fault;
}

static void note_fault(struct check *check, const struct plan_mount *mount,
		       const struct error *general)
{
	unsigned flags = mount->entries->flags;
	enum severity severity = mount->optional ? SEVERITY_WARNING : SEVERITY_STOPS;

	/* As in a boot: `nofail` expects failures, and a first boot finds blank partitions. */
	if (mount->optional &&
	    ((flags & FSTAB_NO_FAIL) || ((flags & FSTAB_FORMATTABLE) && mount->fs.wiped)))
		return;
	if (error_is(mount->fault, AVB_NOT_GIVEN))
		findings_unchecked(&check->findings, AVB_NOT_GIVEN, mount->entries->target,
				   "no image of %s was given", mount->fault->wanted ?: "it");
	else
		check_note(check, severity, NULL, error_copy(cause_of(check, mount, general)));
}

/* A module's failure that the boot outlived is the first cause of a driver's absence. */
static void check_drivers(struct check *check, struct plan_mount *mount)
{
	struct error *error = system_would_mount(mount) ? drivers_check_mount(check, mount) : NULL;

	if (!error)
		return;
	if (check->modules.tolerated && !mount->optional)
		check_note(check, SEVERITY_STOPS, NULL, error_copy(check->modules.tolerated));
	error_free(mount->fault);
	mount->fault = plan_blame(mount, error);
}

/* The error that stops a plan, unless it is just one of its mounts' faults. */
static struct error *general_fault(const struct plan *plan, struct error *stop)
{
	vec_each(mount, &plan->mounts) {
		if (stop && mount->fault && str_equal(mount->fault->message, stop->message)) {
			error_free(stop);
			return NULL;
		}
	}
	return stop;
}

struct error *check_mounts(struct check *check)
{
	AUTO(error_release) struct error *general = NULL;
	struct plan *plan = &check->plan;

	if (!check->has_fstab || check->storage.update_stops)
		return NULL;
	TRY(make_plan(check, &general));
	general = general_fault(plan, general);
	if (general && !error_is(general, AVB_NOT_GIVEN))
		check_note(check, SEVERITY_STOPS, NULL, error_copy(general));
	vec_each(mount, &plan->mounts) {
		struct input *file =
			mount->logical ? storage_replacement(&check->storage, mount->logical->name)
				       : NULL;

		if (file)
			file->used = true;
		excuse(check, mount);
		check_drivers(check, mount);
		if (mount->fault)
			note_fault(check, mount, general);
	}
	if (plan->trust.chain_accepted && (plan->skip_digest || plan->trust.chain.partial))
		findings_unchecked(&check->findings, "avb-digest-unknown", NULL,
				   "the vbmeta digest cannot be compared without %s",
				   plan->skip_digest ? "--cmdline" : "every chained vbmeta");
	return system_check(check);
}
