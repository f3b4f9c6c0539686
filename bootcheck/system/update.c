/* Checks what a pending update needs of the kernel and the ramdisk, and notes a DSU or a wipe. */
#include "bootcheck/system/update.h"

#include "bootcheck/boot/drivers.h"
#include "common/android/release.h"
#include "fsmount/update/dsu.h"
#include "fsmount/update/snapuserd_start.h"
#include "fsmount/update/trade_in.h"

/*
 * As snapuserd_provide: a root within the ramdisk gets the outer one's copy, the
 * generic one first.
 */
static struct error *read_daemon(const struct check *check, struct buf *program)
{
	struct tree root = view_tree(&check->ramdisk), outer = rootfs_tree(&check->rootfs);

	if (tree_has(&root, SNAPUSERD_PATH))
		return snapuserd_read(&root, SNAPUSERD_PATH, program);
	return snapuserd_read(&outer,
			      tree_has(&outer, SNAPUSERD_GENERIC_PATH) ? SNAPUSERD_GENERIC_PATH
								       : SNAPUSERD_PATH,
			      program);
}

static struct error *check_needs(struct check *check)
{
	const struct snapshots *snapshots = &check->storage.pending.snapshots;
	struct update update = snapshots->update;
	AUTO(buf_free) struct buf program = { 0 };

	if (snapshots_need_daemon(snapshots)) {
		TRY(read_daemon(check, &program));
		snapuserd_suit_update(&program, &update);
	}
	vec_each(snapshot, snapshots)
		TRY_IN(drivers_check_snapshot(check, snapshot->stack == STACK_KERNEL
							     ? STACK_KERNEL
							     : update.stack),
		       "the snapshot of %s", snapshot->base->name);
	return NULL;
}

void update_check_snapshots(struct check *check)
{
	const struct snapshots *snapshots = &check->storage.pending.snapshots;

	if (!snapshots->count)
		return;
	findings_unchecked(&check->findings, "snapshot-pending", METADATA_POINT,
			   "an update is %s: %zu partitions were checked through their snapshots%s",
			   update_state_name(&snapshots->update), snapshots->count,
			   snapshots_need_daemon(snapshots)
				   ? ", but not that the ramdisk's snapuserd can read those"
				   : "");

	struct error *error = check_needs(check);
	bool lacking =
		error_is(error, "snapuserd-missing") && (check->lacks_init || check->lacks_fstab);

	check_note(check,
		   lacking                                      ? SEVERITY_UNCHECKED
		   : snapshots->update.slot == UPDATE_SAME_SLOT ? SEVERITY_WARNING
								: SEVERITY_STOPS,
		   METADATA_POINT, error);
}

void update_check_metadata(struct check *check, const struct tree *files)
{
	bool dsu = false;

	if (!files->ops) {
		findings_unchecked(
			&check->findings, TREE_UNREADABLE, METADATA_POINT,
			"cannot read its files, so it was not checked for an update or a DSU");
		return;
	}
	check_note(check, SEVERITY_WARNING, METADATA_POINT, dsu_is_enabled(files, &dsu));
	if (metadata_has(files, TRADE_IN_WIPE) && release_stated() &&
	    release_has(TRAIT_TRADE_IN_WIPE))
		check_note(check, SEVERITY_WARNING, METADATA_POINT,
			   error_fault("trade-in-wipe", "the next boot has recovery wipe /data, as "
							"trade-in mode asks"));
	else if (metadata_has(files, TRADE_IN_WIPE))
		check_note(check, SEVERITY_WARNING, METADATA_POINT, trade_in_ignored());
	else if (dsu)
		findings_unchecked(
			&check->findings, "dsu-not-entered", METADATA_POINT,
			"the next boot enters a DSU, which was not checked; this report is "
			"on the installed system");
}
