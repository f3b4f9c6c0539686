/* Maps a super's partitions as the state of an update asks. */
#include "fsmount/early/apply_logical.h"

#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/logical.h"
#include "fsmount/early/apply_one.h"
#include "fsmount/update/snapshot_map.h"
#include "fsmount/update/snapuserd_start.h"

/* snapshotctl makes it on debug builds whose /metadata it does not want to use. */

/* A command must not start a merge, nor run a program of the device. */
static struct error *refuse_offline(const struct update *update)
{
	struct error *error =
		error_fault("snapshot-pending",
			    "a Virtual A/B update is pending, and only a boot maps its snapshots");

	error_found(error, "the state '%s'", update_state_name(update));
	error_fix(error, "write the partitions out with `fsmount extract`, and mount those");
	return error;
}

static struct error *start_daemon(struct apply *apply)
{
	AUTO(buf_free) struct buf program = { 0 };
	struct snapshots *snapshots = &apply->snapshots;

	TRY(snapuserd_provide(""));
	TRY(snapuserd_read(&tree_system, SNAPUSERD_PATH, &program));
	snapuserd_suit_update(&program, &snapshots->update);
	vec_each(snapshot, snapshots)
		if (snapshot->stack != STACK_KERNEL)
			snapshot->stack = snapshots->update.stack;
	return snapuserd_start(&apply->daemon, &program, &snapshots->update);
}

static struct error *map_snapshots(struct apply *apply)
{
	struct plan *plan = apply->plan;
	struct snapshots *snapshots = &apply->snapshots;

	TRY(snapshots_plan(snapshots, &apply->metadata, &plan->backing));
	if (!snapshots->count)
		return NULL;
	if (apply->root)
		return refuse_offline(&snapshots->update);
	log_info("the update is %s: mapping %zu snapshots", update_state_name(&snapshots->update),
		 snapshots->count);
	plan->snapshot_nodes =
		TRY_ALLOC(arena_array(&plan->arena, plan->super.partition_count, sizeof(char *)));
	if (snapshots_need_daemon(snapshots))
		TRY(start_daemon(apply));
	vec_each(snapshot, snapshots) {
		size_t index = (size_t)(snapshot->base - plan->super.partitions);
		struct disk_node node;

		TRY(snapshot_map(snapshots, snapshot, &apply->control, &apply->daemon,
				 &apply->logical[index], &node));
		plan->snapshot_nodes[index] = TRY_ALLOC(arena_strdup(&plan->arena, node.path));
	}
	return apply->daemon.pid ? snapuserd_hand_over(&apply->daemon, &snapshots->update) : NULL;
}

/* Without a slot switch nothing was merged, so the partitions below are the old system, whole. */
static void do_without_snapshots(struct apply *apply, struct error *cause)
{
	log_failure(LEVEL_WARNING, error_context(cause, "booting without the snapshots"));
	vec_each(snapshot, &apply->snapshots)
		error_free(dm_remove(&apply->control, snapshot->base->name));
	snapuserd_abandon(&apply->daemon);
	apply->snapshots.count = 0;
	apply->plan->snapshot_nodes = NULL;
}

static bool is_plain(const struct apply *apply, const struct super_partition *partition)
{
	const char *group = apply->plan->super.groups[partition->group].name;

	return logical_is_mapped(partition) &&
	       !snapshots_find(&apply->snapshots, partition->name) &&
	       !(update_needs_snapshots(&apply->snapshots.update) &&
		 str_equal(group, SNAPSHOT_COW_GROUP));
}

struct error *apply_logical(struct apply *apply)
{
	struct plan *plan = apply->plan;
	const struct super *super = &plan->super;
	AUTO_FREE dev_t *devices = NULL;

	apply->logical = TRY_ALLOC(
		arena_array(&plan->arena, super->partition_count + 1, sizeof(*apply->logical)));
	TRY(apply_open_mapper(apply));
	TRY(backing_locate(&plan->backing, &devices));

	struct error *error = map_snapshots(apply);

	if (error && (apply->root || apply->snapshots.update.slot != UPDATE_SAME_SLOT))
		return error;
	if (error)
		do_without_snapshots(apply, error);
	for (size_t i = 0; i < super->partition_count; i++)
		if (is_plain(apply, &super->partitions[i]))
			TRY(logical_map(&apply->control, &super->partitions[i], devices,
					plan->read_only, &apply->logical[i]));
	return NULL;
}
