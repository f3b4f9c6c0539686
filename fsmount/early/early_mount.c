/* Puts the parts of the first-stage mount together for the running machine. */
#include "fsmount/early/early_mount.h"

#include "common/log.h"
#include "devnodes/block.h"

static struct error *prepare(struct early_mount *early, const struct bootargs *args)
{
	early_mount_close(early);
	early->disks = disks_boot(args, &early->fstab.sources);
	early->plan.fstab = &early->fstab;
	early->plan.args = args;
	early->plan.disks = &early->disks.disks;
	early->apply.plan = &early->plan;
	early->apply.ramdisk = &tree_system;
	return fstab_load_first_stage(&early->fstab, &tree_system, args);
}

/* AOSP hands the node over even if it mapped nothing. A kernel without the driver still boots. */
static void provide_mapper_control(const struct early_mount *early)
{
	if (!early->apply.control.open)
		error_free(block_add_mapper_control());
}

struct error *early_mount_create_devices(struct early_mount *early, const struct bootargs *args)
{
	TRY(prepare(early, args));
	return apply_devices(&early->apply);
}

struct error *early_mount_run(struct early_mount *early, const struct bootargs *args,
			      struct error *(*switch_root)(void *context, const char *new_root),
			      void *context)
{
	if (!early->apply.devices_ready)
		TRY(prepare(early, args));
	early->apply.switch_root = switch_root;
	early->apply.context = context;
	TRY(apply_mounts(&early->apply));
	provide_mapper_control(early);
	log_info("%s: mounted %s", early->fstab.origin,
		 early->apply.summary.size ? buf_text(&early->apply.summary) : "nothing");
	return NULL;
}

static bool uses_chain(const struct fstab *fstab)
{
	vec_each(entry, fstab)
		if (entry->flags & FSTAB_AVB)
			return true;
	return fstab->vbmeta_node;
}

struct error *early_mount_verify_only(struct early_mount *early, const struct bootargs *args)
{
	AUTO(error_release) struct error *error = prepare(early, args);

	if (error)
		return error_is(error, "fstab-not-found") ? NULL : TAKE(error);
	if (!uses_chain(&early->fstab))
		return NULL;
	provide_mapper_control(early);
	TRY(plan_start(&early->plan));
	TRY(plan_find_disks(&early->plan));
	/* Recovery is where a broken super gets mended, and most chains do not lead into it. */
	error_free(plan_read_super(&early->plan));
	return avb_trust_load_chain(&early->plan.trust);
}

const char *early_mount_avb_version(const struct early_mount *early)
{
	return early->plan.trust.chain_accepted ? AVB_VERSION : NULL;
}

void early_mount_close(struct early_mount *early)
{
	apply_close(&early->apply);
	plan_free(&early->plan);
	disks_boot_close(&early->disks);
	fstab_free(&early->fstab);
	*early = (struct early_mount){ 0 };
}
