/* Maps a snapshot's base, COW and source, and puts dm-snapshot, dm-user or ublk over them. */
#include "fsmount/update/snapshot_map.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/sysmacros.h>

#include "common/fatal.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/logical.h"
#include "fsmount/update/cow_header.h"

/* It reads every operation of a COW before it answers. */
#define DAEMON_SECONDS 120
#define PARAMS_SIZE 256

struct stack {
	const struct snapshots *snapshots;
	const struct snapshot *snapshot;
	const struct dm_control *control;
	struct snapuserd *daemon;
	struct dm_device device; /* the last that was created */
	struct disk_node base, cow, source;
	char channel[DM_NAME_SIZE]; /* the daemon's name for it */
};

/* Frees the table. */
static struct error *create(struct stack *stack, const char *suffix, struct dm_table *table)
{
	AUTO(dm_table_free) struct dm_table owned = *table;
	char name[DM_NAME_SIZE];

	TRY(str_format(name, sizeof(name), "%s%s", stack->snapshot->base->name, suffix));
	return dm_create(stack->control, name, &owned, &stack->device);
}

static struct error *publish(struct stack *stack, struct disk_node *node)
{
	struct disks *disks = stack->snapshots->super->disks;

	return disks->ops->publish(disks, &stack->device, node);
}

static void add_linear(struct dm_table *table, uint64_t sectors, dev_t number)
{
	char params[PARAMS_SIZE];

	(void)snprintf(params, sizeof(params), "%u:%u 0", major(number), minor(number));
	dm_table_add(table, sectors, "linear", params);
}

/* `more_sectors` of the last device follow the extents. Only a source is read-only. */
static struct error *map_extents(struct stack *stack, const struct backing *backing,
				 const struct super_partition *partition, const char *suffix,
				 uint64_t more_sectors)
{
	AUTO_FREE dev_t *numbers = NULL;
	struct dm_table table = { 0 };

	TRY(backing_locate(backing, &numbers));
	logical_table(partition, numbers, &table);
	table.read_only = partition == stack->snapshot->source;
	if (more_sectors)
		add_linear(&table, more_sectors, stack->device.number);
	return create(stack, suffix, &table);
}

/* libfiemap unmaps only an image whose status file says how it was mapped. */
static struct error *note_image(const char *name)
{
	char path[PATH_MAX], text[sizeof("dm:") + DM_NAME_SIZE];

	TRY(str_format(path, sizeof(path), SNAPSHOT_IMAGE_DIR "/%s.status", name));
	TRY(str_format(text, sizeof(text), "dm:%s", name));
	return metadata_set(path, text);
}

static struct error *map_parts(struct stack *stack)
{
	const struct snapshots *all = stack->snapshots;
	const struct snapshot *snapshot = stack->snapshot;

	TRY(map_extents(stack, all->super, snapshot->base, SNAPSHOT_BASE, 0));
	TRY(publish(stack, &stack->base));
	if (snapshot->cow_image) {
		TRY(map_extents(stack, &all->images, snapshot->cow_image, SNAPSHOT_COW_IMAGE, 0));
		log_failure(LEVEL_WARNING, note_image(stack->device.name));
	}
	if (snapshot->cow)
		TRY(map_extents(stack, all->super, snapshot->cow, SNAPSHOT_COW,
				snapshot->status.fields[STATUS_COW_FILE_SIZE] / DM_SECTOR_SIZE));
	TRY(publish(stack, &stack->cow));
	stack->source = stack->base;
	if (!snapshot->source)
		return NULL;
	TRY(map_extents(stack, &all->old_slot, snapshot->source, SNAPSHOT_SOURCE, 0));
	return publish(stack, &stack->source);
}

static struct error *needs_driver(struct error *error, const char *module)
{
	if (error_is(error, "dm-table-refused") || (error && error->code == ENODEV))
		error_fix(error,
			  "the update needs %s in modules.load, or built in; if it is there, "
			  "the kernel's line above gives the reason",
			  module);
	return error;
}

static struct error *map_kernel_snapshot(struct stack *stack, dev_t cow)
{
	const struct update_record *status = &stack->snapshot->status;
	bool merges = update_merges_now(&stack->snapshots->update, status);
	struct dm_table table = { 0 };
	char params[PARAMS_SIZE];

	/* Persistent, reporting an overflow, in chunks of 4 KiB. */
	TRY(str_format(params, sizeof(params), "%u:%u %u:%u PO 8", major(stack->base.number),
		       minor(stack->base.number), major(cow), minor(cow)));
	dm_table_add(&table, status->fields[STATUS_SNAPSHOT_SIZE] / DM_SECTOR_SIZE,
		     merges ? "snapshot-merge" : "snapshot", params);
	return needs_driver(create(stack, "", &table), "dm-snapshot");
}

void snapshot_user_table(struct dm_table *table, uint64_t sectors, const char *channel)
{
	char params[PARAMS_SIZE];

	(void)snprintf(params, sizeof(params), "0 %" PRIu64 " %s", sectors, channel);
	dm_table_add(table, sectors, "user", params);
}

static struct error *map_user(struct stack *stack, const char *suffix, uint64_t sectors)
{
	struct dm_table table = { 0 };
	char node[PATH_MAX];

	snapshot_user_table(&table, sectors, stack->channel);
	TRY(needs_driver(create(stack, suffix, &table), "dm-user"));
	TRY(str_format(node, sizeof(node), "/dev/dm-user/%s", stack->channel));
	return snapuserd_make_node(node, NULL);
}

static struct error *ask(struct stack *stack, const char *verb)
{
	return snapuserd_ask(stack->daemon, "success", DAEMON_SECONDS, "%s,%s", verb,
			     stack->channel);
}

static struct error *introduce(struct stack *stack)
{
	bool whole = stack->snapshot->stack >= STACK_DM_USER;

	return snapuserd_ask(stack->daemon, "success,", DAEMON_SECONDS, "init,%s,%s,%s%s%s",
			     stack->channel, stack->cow.path, stack->source.path, whole ? "," : "",
			     whole ? stack->base.path : "");
}

static const char *answer(const struct stack *stack)
{
	return str_after(stack->daemon->reply, "success,") ?: "";
}

static struct error *bad_answer(const struct stack *stack)
{
	return error_fault(SNAPUSERD_FAILED, "snapuserd's answer '%s' makes no sense",
			   stack->daemon->reply);
}

static struct error *map_kernel_over_user(struct stack *stack)
{
	uint64_t sectors;

	TRY(introduce(stack));
	if (!str_to_u64(answer(stack), 10, &sectors))
		return bad_answer(stack);
	TRY(map_user(stack, SNAPSHOT_USER_COW, sectors));
	TRY(publish(stack, &stack->cow));
	TRY(ask(stack, "start"));
	return map_kernel_snapshot(stack, stack->cow.number);
}

static struct error *map_ublk(struct stack *stack, uint64_t sectors)
{
	struct dm_table table = { 0 };
	char control[PARAMS_SIZE], node[PARAMS_SIZE];
	dev_t number;

	TRY(needs_driver(snapuserd_make_node("/dev/ublk-control", NULL), "ublk_drv"));
	TRY(snapuserd_ask(stack->daemon, "success", DAEMON_SECONDS, "create,%s,%" PRIu64,
			  stack->channel, sectors));
	TRY(introduce(stack));
	TRY(ask(stack, "get_device_name"));

	const char *id = str_after(answer(stack), SNAPUSERD_UBLK_NODE);

	if (!id)
		return bad_answer(stack);
	TRY(str_format(control, sizeof(control), SNAPUSERD_UBLK_CONTROL_NODE "%s", id));
	TRY(str_format(node, sizeof(node), "%s", answer(stack)));
	TRY(snapuserd_make_node(control, NULL));
	TRY(ask(stack, "start"));
	TRY(snapuserd_make_node(node, &number));
	add_linear(&table, sectors, number);
	return create(stack, "", &table);
}

static struct error *measure(const struct stack *stack, uint64_t *size)
{
	AUTO(image_close) struct image *cow = NULL;

	*size = stack->snapshot->base->size;
	if (stack->snapshots->update.slot != UPDATE_SAME_SLOT)
		return NULL;
	TRY(image_open(stack->cow.path, &cow));
	return cow_implied_size(cow, size);
}

static struct error *map_top(struct stack *stack)
{
	enum snapshot_stack kind = stack->snapshot->stack;
	uint64_t size;

	if (kind == STACK_KERNEL)
		return map_kernel_snapshot(stack, stack->cow.number);
	/* selinux_setup gives the next daemon the same names without "-init". */
	TRY(str_format(stack->channel, sizeof(stack->channel), "%s%s-init",
		       stack->snapshot->base->name,
		       kind == STACK_KERNEL_OVER_USER ? SNAPSHOT_USER_COW : ""));
	if (kind == STACK_KERNEL_OVER_USER)
		return map_kernel_over_user(stack);
	TRY(measure(stack, &size));
	if (kind == STACK_UBLK)
		return map_ublk(stack, size / DM_SECTOR_SIZE);
	TRY(map_user(stack, "", size / DM_SECTOR_SIZE));
	TRY(introduce(stack));
	return ask(stack, "start");
}

/*
 * The read also waits for the daemon's threads, which must find /dev before the
 * root is switched.
 */
static struct error *build(struct stack *stack, struct disk_node *top)
{
	TRY(map_parts(stack));
	TRY(map_top(stack));
	TRY(publish(stack, top));

	struct error *error = snapuserd_probe(top->path);

	if (!error)
		return NULL;
	/* As in AOSP, it stops the boot only if a mount needs it. */
	error = stack->daemon->pid ? snapuserd_blame(stack->daemon->pid, error)
				   : error_name(error, UPDATE_DAMAGED);
	error = error_context(error, "cannot read the snapshot of %s", stack->device.name);
	fatal_remember(error_copy(error));
	log_failure(LEVEL_ERROR, error);
	return NULL;
}

struct error *snapshot_map(const struct snapshots *snapshots, const struct snapshot *snapshot,
			   const struct dm_control *control, struct snapuserd *daemon,
			   struct dm_device *top, struct disk_node *node)
{
	struct stack stack = {
		.snapshots = snapshots, .snapshot = snapshot, .control = control, .daemon = daemon
	};

	TRY_IN(build(&stack, node), "cannot map the snapshot of %s", snapshot->base->name);
	*top = stack.device;
	return NULL;
}
