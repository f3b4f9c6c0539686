/* fsmount unmap: removes the devices that map and mount-all made, and no others. */
#include <stdio.h>

#include "common/log.h"
#include "common/str.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/mounting.h"
#include "fsmount/offline/disks_files.h"

struct mapped {
	struct dm_device device;
	dev_t parent;
	bool doomed;
};

struct mapped_list {
	VEC_FIELDS(struct mapped);
};

static struct error *list_ours(const struct dm_control *control, struct mapped_list *list)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec disks = { 0 };

	TRY(tree_list(&tree_system, "/sys/block", &arena, &disks));
	vec_each(disk, &disks) {
		const char *path = TRY_ALLOC(arena_printf(&arena, "/sys/block/%s/dm/name", *disk));
		struct mapped mapped = { 0 };
		char *name;

		TRY(tree_read_value(&tree_system, path, &arena, &name));
		if (!name)
			continue;
		TRY(dm_find(control, name, &mapped.device));
		mapped.parent = disk_parent(mapped.device.number);
		if (str_after(mapped.device.uuid, DISKS_FILES_UUID_PREFIX))
			TRY(vec_push(list, mapped));
	}
	return NULL;
}

static struct error *doom(struct mapped_list *list, const char *name)
{
	dev_t number = 0;

	vec_each(mapped, list)
		if (str_equal(mapped->device.name, name))
			number = mapped->device.number;
	if (!number) {
		struct error *error =
			error_fault("dm-not-ours", "fsmount has mapped no device named %s", name);

		error_fix(error,
			  "give a name that `fsmount map` printed, or none to remove them all");
		return error;
	}
	vec_each(mapped, list)
		mapped->doomed |= mapped->device.number == number || mapped->parent == number;
	return NULL;
}

/* Returns whether all went. Verity devices lie on the others, so they have a pass of their own. */
static bool remove_doomed(const struct dm_control *control, struct mapped_list *list, bool last)
{
	bool clean = true;

	vec_each(mapped, list) {
		if (!mapped->doomed)
			continue;

		struct error *error = dm_remove(control, mapped->device.name);

		mapped->doomed = error;
		clean &= !error;
		if (!error)
			printf("%s\n", mapped->device.name);
		else if (error->code == EBUSY)
			error_fix(error, "unmount it first");
		log_failure(last ? LEVEL_ERROR : LEVEL_DEBUG, error);
	}
	return clean;
}

static struct error *run(const struct strvec *operands)
{
	AUTO(dm_close) struct dm_control control = { 0 };
	AUTO(vec_free) struct mapped_list list = { 0 };

	TRY(system_nodes_open_mapper(&control));
	TRY(list_ours(&control, &list));
	vec_each(mapped, &list)
		mapped->doomed = !operands->count;
	vec_each(name, operands)
		TRY(doom(&list, *name));
	if (remove_doomed(&control, &list, false) || remove_doomed(&control, &list, true))
		return NULL;
	return cli_failed();
}

const struct cli_verb unmap_verb = {
	.name = "unmap",
	.operands = "[NAME...]",
	.summary = "Remove the named devices that map or mount-all made, or all of them",
	.example = "fsmount unmap system_a vendor_a",
	.max_operands = CLI_ANY,
	.run = run,
};
