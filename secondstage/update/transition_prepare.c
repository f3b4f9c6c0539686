/* Works out the new daemon's arguments from the update's state and the devices that exist. */
#include <inttypes.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "devnodes/block.h"
#include "devnodes/label/label.h"
#include "fsmount/update/snapshot.h"
#include "fsmount/update/snapuserd.h"
#include "secondstage/update/transition.h"

/* The state is not verified, and the daemon allocates threads and buffers by these numbers. */
static const struct option {
	const char *name;
	enum update_field field;
	uint64_t most; /* 0 for a switch */
} options[] = {
	{ "io_uring", UPDATE_IO_URING, 0 },
	{ "o_direct", UPDATE_O_DIRECT, 0 },
	{ "cow_op_merge_size", UPDATE_MERGE_SIZE, 1 << 20 },
	{ "worker_count", UPDATE_WORKERS, 256 },
	{ "verify_block_size", UPDATE_VERIFY_BLOCK_SIZE, 256 * MIB },
	{ "num_verify_threads", UPDATE_VERIFY_THREADS, 256 },
	{ "skip_verification", UPDATE_SKIP_VERIFICATION, 0 },
};

int transition_variable(const char *name)
{
	const char *text = getenv(name);
	uint64_t number;

	return text && str_to_u64(text, 10, &number) && number <= INT_MAX ? (int)number : -1;
}

/* They only tune the daemon, so the boot goes on without one. */
static struct error *add_option(struct transition *transition, const struct buf *program,
				const struct option *option)
{
	uint64_t value = transition->update.record.fields[option->field];

	if (!value)
		return NULL;
	if (!snapuserd_knows(program, option->name))
		log_info("the update asks for -%s, which this snapuserd does not have",
			 option->name);
	else if (option->most && value > option->most)
		log_warning("the update's -%s is over %" PRIu64 ", and is left out", option->name,
			    option->most);
	else
		TRY(vec_push(&transition->argv,
			     TRY_ALLOC(option->most
					       ? arena_printf(&transition->arena, "-%s=%" PRIu64,
							      option->name, value)
					       : arena_printf(&transition->arena, "-%s",
							      option->name))));
	return NULL;
}

static struct error *add_flags(struct transition *transition)
{
	AUTO(buf_free) struct buf program = { 0 };

	TRY(snapuserd_read(&tree_system,
			   TRY_ALLOC(arena_printf(&transition->arena, "/proc/self/fd/%d",
						  transition->program)),
			   &program));
	TRY(vec_push(&transition->argv, "snapuserd"));
	TRY(vec_push(&transition->argv, "-no_socket"));
	if (transition->update.stack < STACK_DM_USER)
		return NULL;
	transition->announces_itself =
		snapuserd_knows(&program, str_basename(SNAPUSERD_ALIVE_MARKER));
	TRY(vec_push(&transition->argv, "-user_snapshot"));
	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		TRY(add_option(transition, &program, &options[i]));
	return transition->update.stack == STACK_UBLK ? vec_push(&transition->argv, "-ublk") : NULL;
}

/* *node is NULL if there is no such device. */
static struct error *find_node(struct transition *transition, const char *partition,
			       const char *suffix, uint64_t readahead_kib, const char **node)
{
	struct arena *arena = &transition->arena;
	struct dm_device device;
	AUTO(error_release)
	struct error *error =
		dm_find(&transition->control,
			TRY_ALLOC(arena_printf(arena, "%s%s", partition, suffix)), &device);

	*node = NULL;
	if (error)
		return error->code == ENXIO ? NULL : TAKE(error);
	*node = TRY_ALLOC(arena_printf(arena, "/dev/block/dm-%u", minor(device.number)));
	if (readahead_kib)
		log_failure(
			LEVEL_WARNING,
			file_set(TRY_ALLOC(arena_printf(arena, "/sys/block/%s/queue/read_ahead_kb",
							str_basename(*node))),
				 TRY_ALLOC(arena_printf(arena, "%" PRIu64, readahead_kib))));
	return NULL;
}

static struct error *add_message(struct transition *transition, const char *partition,
				 const char *name, const char *base, uint64_t readahead_kib)
{
	bool whole = transition->update.stack >= STACK_DM_USER;
	const char *cow, *source;

	TRY(find_node(transition, partition, SNAPSHOT_COW, readahead_kib, &cow));
	if (!cow)
		TRY(find_node(transition, partition, SNAPSHOT_COW_IMAGE, readahead_kib, &cow));
	if (!cow)
		return error_fault(UPDATE_DAMAGED, "%s has a snapshot, but no COW device",
				   partition);
	TRY(find_node(transition, partition, SNAPSHOT_SOURCE, readahead_kib, &source));
	return vec_push(
		&transition->argv,
		TRY_ALLOC(arena_printf(&transition->arena, "%s,%s,%s%s%s", name, cow,
				       source ?: base, whole ? "," : "", whole ? base : "")));
}

/* A status file may belong to a partition that was merged or flashed, and so has no base device. */
static struct error *add_snapshot(struct transition *transition, const char *partition)
{
	AUTO(dm_table_free) struct dm_table table = { 0 };
	struct tree metadata = metadata_tree();
	struct transition_device device = { .name = partition };
	struct update_record status;
	const char *base;
	bool live;

	if (strlen(partition) > SUPER_NAME_MAX)
		return NULL;
	TRY(find_node(transition, partition, SNAPSHOT_BASE, 0, &base));
	if (!base)
		return NULL;
	TRY(update_read_status(&metadata, partition, &status, &live));
	if (!status.fields[STATUS_USES_DAEMON])
		return NULL;
	if (transition->update.stack < STACK_DM_USER)
		device.name = TRY_ALLOC(
			arena_printf(&transition->arena, "%s" SNAPSHOT_USER_COW, partition));
	TRY(dm_read_table(&transition->control, device.name, &table));
	device.sectors = table.sectors;
	TRY(find_node(transition, device.name, "", 0, &device.node));
	TRY(vec_push(&transition->devices, device));
	return add_message(transition, partition, device.name, base,
			   status.fields[STATUS_READAHEAD_KIB]);
}

static struct error *add_snapshots(struct transition *transition)
{
	AUTO(vec_free) struct strvec names = { 0 };
	struct tree metadata = metadata_tree();

	TRY(dm_open(&transition->control, BLOCK_MAPPER_CONTROL));
	TRY(tree_list(&metadata, "/ota/snapshots", &transition->arena, &names));
	vec_each(name, &names)
		TRY(add_snapshot(transition, *name));
	return NULL;
}

struct error *transition_prepare(struct transition *transition, const char *slot_suffix)
{
	struct tree metadata = metadata_tree();
	pid_t pid = transition_variable(SNAPUSERD_PID);

	if (pid <= 1)
		return NULL;
	transition->program = transition_variable(SNAPUSERD_FD);
	if (transition->program < 0)
		return error_fault(
			SNAPUSERD_FAILED,
			"the first stage started snapuserd, but did not set " SNAPUSERD_FD);
	transition->old_pid = pid;
	TRY(update_read(&transition->update, &metadata, slot_suffix));
	TRY(add_flags(transition));
	/* One from an earlier boot would pass for the new daemon's. */
	if (log_failure(LEVEL_WARNING, metadata_remove(SNAPUSERD_ALIVE_MARKER)))
		transition->announces_itself = false;
	TRY(add_snapshots(transition));
	TRY(label_preload());
	/* This program, too, lies on a partition that nobody will serve for a while. */
	TRY_SYS(mlockall(MCL_CURRENT), "cannot lock init in memory");
	return NULL;
}

void transition_free(struct transition *transition)
{
	dm_close(&transition->control);
	vec_free(&transition->argv);
	vec_free(&transition->devices);
	arena_free(&transition->arena);
}
