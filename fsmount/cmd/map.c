/* fsmount map: a super's logical partitions as block devices of this machine. */
#include <stdio.h>

#include "common/log.h"
#include "fsmount/block/logical.h"
#include "fsmount/block/system_nodes.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/offline/disks_files.h"

static struct cli_number slot_option;
static struct strvec only;
static bool read_only;

static const struct cli_option options[] = {
	{ "slot", "N", "the metadata slot: 0 for a, the default, or 1 for b",
	  .number = &slot_option },
	{ "partition", "NAME", "map only this one; may be repeated", 'p', .list = &only },
	{ "read-only", NULL, "allow no write, even to a writable partition", 'r',
	  .flag = &read_only },
	{ 0 },
};

static struct error *read_super(struct super_files *files, struct super *super)
{
	uint32_t slot = (uint32_t)MIN(slot_option.value, UINT32_MAX);
	const struct super_volume *holder = NULL;

	TRY(super_files_holder(files, slot, &holder));
	TRY(super_read(holder->image, slot, super));
	log_failure(LEVEL_WARNING, TAKE(super->damage));
	return NULL;
}

static struct error *check_request(const struct super *super)
{
	if (super->geometry.empty)
		return error_fault("super-empty", "a super_empty image has no data to map");
	vec_each(name, &only) {
		const struct super_partition *partition = super_find(super, *name);

		if (!partition || !logical_is_mapped(partition))
			return error_fault("logical-partition-missing",
					   "slot %u has no %s to map; `fsmount super` lists them",
					   super->slot, *name);
	}
	return NULL;
}

static struct error *map_partitions(struct disks_files *files, const struct super *super)
{
	AUTO_FREE dev_t *devices = TRY_ALLOC(calloc(super->device_count, sizeof(dev_t)));
	AUTO(dm_close) struct dm_control control = { 0 };
	struct disk_node node;

	for (uint32_t i = 0; i < super->device_count; i++) {
		const struct super_volume *volume = NULL;

		TRY(super_files_device(&files->files, super, i, &volume));
		TRY(disks_files_attach(files, volume, &node));
		devices[i] = node.number;
	}
	TRY(files->disks.ops->open_mapper(&files->disks, &control));
	for (size_t i = 0; i < super->partition_count; i++) {
		const struct super_partition *partition = &super->partitions[i];
		struct dm_device device;

		if (!logical_is_mapped(partition) ||
		    (only.count && !strvec_has(&only, partition->name)))
			continue;
		TRY(logical_map(&control, partition, devices, read_only, &device));
		TRY(system_nodes_find_mapped(&node, &device));
		printf("%s %s\n", partition->name, node.path);
	}
	return NULL;
}

static struct error *run(const struct strvec *operands)
{
	AUTO(disks_files_close) struct disks_files files = disks_files("", read_only);
	AUTO(super_free) struct super super = { 0 };

	TRY(super_files_list(&files.files, operands->items, operands->count));
	TRY(super_files_open_listed(&files.files, false));
	TRY(read_super(&files.files, &super));
	TRY(check_request(&super));
	TRY(map_partitions(&files, &super));
	super_files_warn_unused(&files.files, NULL);
	return NULL;
}

const struct cli_verb map_verb = {
	.name = "map",
	.operands = "IMAGE...",
	.summary = "Make block devices of the logical partitions in a super image or a disk",
	.example = "fsmount map --read-only super.img",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};
