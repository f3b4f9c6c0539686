/* Puts the parts of the first-stage mount together for the running machine. */
#include "fsmount/early/early_mount.h"

#include "common/android/release.h"
#include "common/fatal.h"
#include "common/log.h"
#include "devnodes/block.h"
#include "fsmount/early/early_dsu.h"
#include "fsmount/early/early_remount.h"
#include "fsmount/update/trade_in.h"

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

static void heed_update(const struct update *update)
{
	if (update_may_roll_back(update))
		fatal_restart_plainly();
	if (update->slot != UPDATE_OLD_SLOT)
		return;
	/* It tells update_engine to discard the update that did not boot. */
	log_info("booting the slot from before the pending update");
	log_failure(LEVEL_WARNING, metadata_set(UPDATE_ROLLBACK_MARKER, "1"));
}

struct error *early_mount_create_devices(struct early_mount *early, const struct bootargs *args)
{
	/* Once something is mapped, a second try would only report that it exists. */
	if (early->devices_error)
		return error_copy(early->devices_error);
	TRY(prepare(early, args));

	struct error *error = apply_devices(&early->apply);

	heed_update(&early->apply.snapshots.update);
	if (error && early->apply.snapshots.count)
		early->devices_error = error_copy(error);
	return error;
}

void early_mount_peek_at_update(struct early_mount *early, const struct bootargs *args)
{
	if (early->apply.metadata.ops || !*bootargs_slot_suffix(args))
		return;
	log_set_level(LEVEL_FATAL);

	AUTO(error_release) struct error *error = prepare(early, args);

	early->disks.waited_in_vain = true;
	if (!error)
		error = apply_start(&early->apply) ?: apply_metadata(&early->apply);
	log_set_level(LEVEL_INFO);
	if (update_may_roll_back(&early->apply.snapshots.update))
		fatal_restart_plainly();
}

/* The first stage's own entries need not include /misc. */
static struct error *find_misc(struct early_mount *early, struct disk_node *node)
{
	AUTO(fstab_free) struct fstab fstab = { 0 };
	struct disks *disks = early->plan.disks;

	TRY(fstab_load_default(&fstab, &tree_system, early->plan.args));

	const struct fstab_entry *misc = fstab_find(&fstab, "/misc");

	return misc ? disks->ops->locate(disks, misc->source, node)
		    : error_fault("misc-not-found", "the fstab has no /misc");
}

/* Only the mounted system tells whether its release would wipe, but the fstab is the ramdisk's. */
static struct error *mount_for_trade_in(struct early_mount *early)
{
	struct disk_node misc;
	AUTO(error_release) struct error *no_misc = find_misc(early, &misc);

	TRY(apply_mounts(&early->apply));
	if (release_stated() && release_has(TRAIT_TRADE_IN_WIPE))
		return error_context(TAKE(no_misc) ?: trade_in_wipe(misc.path),
				     "trade-in mode asks for a data wipe");
	log_failure(LEVEL_WARNING, trade_in_ignored());
	return NULL;
}

struct error *early_mount_run(struct early_mount *early, const struct bootargs *args,
			      struct error *(*switch_root)(void *context, const char *new_root),
			      void *context)
{
	if (!early->apply.devices_ready)
		TRY(early_mount_create_devices(early, args));

	bool trade_in = metadata_has(&early->apply.metadata, TRADE_IN_WIPE);

	TRY(early_dsu_enter(&early->apply, &early->fstab, !trade_in));
	early->apply.switch_root = switch_root;
	early->apply.context = context;
	TRY(trade_in ? mount_for_trade_in(early) : apply_mounts(&early->apply));
	provide_mapper_control(early);
	early_remount(&early->apply);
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
	error_free(early->devices_error);
	apply_close(&early->apply);
	plan_free(&early->plan);
	disks_boot_close(&early->disks);
	fstab_free(&early->fstab);
	*early = (struct early_mount){ 0 };
}
