/* fsmount extract: copies one partition out of a super image or a disk. */
#include "common/image/offline/sparse.h"
#include "common/log.h"
#include "common/str.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/cow/pending.h"
#include "fsmount/offline/disks_files.h"

static const char *output_path;
static struct cli_number slot_option;
static bool ignore_update;

static const struct cli_option options[] = {
	{ "output", "FILE", "where to write the raw partition; - is standard output", 'o',
	  .required = true, .text = &output_path },
	{ "slot", "N", "the metadata slot (1 for a name that ends in _b, otherwise 0)",
	  .number = &slot_option },
	{ "ignore-update", NULL,
	  "write the blocks as they lie, without a pending update's snapshot",
	  .flag = &ignore_update },
	{ 0 },
};

static struct error *read_slot(struct super_files *files, const char *name, struct super *super)
{
	const struct super_volume *holder = NULL;
	struct super_geometry geometry;
	uint32_t slot = slot_option.given ? (uint32_t)MIN(slot_option.value, UINT32_MAX)
					  : super_slot_number(strrchr(name, '_'));

	TRY(super_files_holder(files, slot, &holder));
	TRY(super_read_geometry(holder->image, &geometry));
	if (!slot_option.given && slot >= geometry.slot_count)
		slot = 0;
	TRY(super_read(holder->image, slot, super));
	log_failure(LEVEL_WARNING, TAKE(super->damage));
	return NULL;
}

static const struct super_partition *find_logical(const struct super *super, const char *name)
{
	char suffixed[SUPER_NAME_MAX + 1];
	AUTO(error_release)
	struct error *too_long = str_format(suffixed, sizeof(suffixed), "%s%s", name,
					    super_slot_suffix(super->slot));

	return super_find(super, name) ?: too_long ? NULL : super_find(super, suffixed);
}

static struct error *no_such_partition(const struct super *super, const char *name)
{
	AUTO(buf_free) struct buf names = { 0 };
	struct error *error = error_fault("super-partition-missing",
					  "slot %u has no such partition", super->slot);

	for (size_t i = 0; i < super->partition_count; i++)
		buf_printf(&names, "%s%s", i ? ", " : "", super->partitions[i].name);
	error_wanted(error, "%s", name);
	error_found(error, "%s", names.size ? buf_text(&names) : "none");
	if (super->geometry.slot_count > 1)
		error_fix(error, "`fsmount super` lists every slot, and --slot picks one");
	return error;
}

static struct error *save(const struct super_files *files, struct image *image)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;

	vec_each(volume, &files->volumes)
		TRY(output_check_distinct(output_path, (*volume)->path));
	/* Zero extents stand for any size, as a sparse file's chunks do. */
	if (image->size > SPARSE_MAX_SIZE)
		return error_fault("image-too-large", "%s has %llu bytes, over the limit of 16 TiB",
				   image->name, (unsigned long long)image->size);
	if (!image->size)
		log_warning("%s has size 0", image->name);
	TRY(output_open(&out, output_path));
	TRY(output_copy(&out, image, 0, image->size));
	return output_commit(&out);
}

/*
 * On a retrofit disk, which has no partition named super, a physical and a logical partition share
 * each name. There, unreadable metadata must not make the one pass for the other.
 */
static const struct super_volume *find_physical(const struct super_files *files, const char *name,
						const struct error *unreadable)
{
	const struct super_volume *volume = super_files_find(files, name);

	if (unreadable && !error_is(unreadable, "super-missing") &&
	    !super_files_find(files, SUPER_DEFAULT_NAME))
		return NULL;
	return volume && volume->on_disk ? volume : NULL;
}

static struct error *save_logical(struct disks_files *disks, const struct super *super,
				  const struct super_partition *logical)
{
	AUTO(pending_close) struct pending pending = { 0 };
	AUTO(image_close) struct image *plain = NULL;
	const struct super_volume *holder = NULL;
	struct image *updated = NULL;

	TRY(super_files_holder(&disks->files, super->slot, &holder));
	if (!ignore_update && !super->geometry.empty) {
		struct error *error = pending_read(&pending, &disks->disks, super, holder->name);
		const struct snapshot *snapshot = snapshots_find(&pending.snapshots, logical->name);

		if (snapshot)
			error = pending_open(&pending, snapshot, &updated);
		if (error) {
			error_fix(error, "--ignore-update writes the blocks below the snapshot");
			return error;
		}
		log_failure(LEVEL_WARNING, pending_doubt(&pending, logical));
	}
	if (updated)
		log_info("%s is read through the snapshot of an update that is %s", logical->name,
			 update_state_name(&pending.snapshots.update));
	else
		TRY(super_files_open_partition(&disks->files, super, logical, &plain));
	return save(&disks->files, updated ?: plain);
}

static struct error *run(const struct strvec *operands)
{
	AUTO(disks_files_close) struct disks_files disks = disks_files("", true);
	AUTO(super_free) struct super super = { 0 };
	struct super_files *files = &disks.files;
	const char *name = operands->items[operands->count - 1];

	for (size_t i = 0; i + 1 < operands->count; i++)
		TRY(super_files_open(files, operands->items[i]));
	AUTO(error_release) struct error *error = read_slot(files, name, &super);
	const struct super_partition *logical = error ? NULL : find_logical(&super, name);
	const struct super_volume *physical = logical ? NULL : find_physical(files, name, error);

	if (physical) {
		TRY(image_check_range(physical->image, 0, physical->size));
		return save(files, physical->image);
	}
	if (!logical)
		return error ? TAKE(error) : no_such_partition(&super, name);
	return save_logical(&disks, &super, logical);
}

const struct cli_verb extract_verb = {
	.name = "extract",
	.operands = "IMAGE... PARTITION",
	.summary = "Copy a partition out of a super image or a GPT disk",
	.example = "fsmount extract super.img system_a -o system.img",
	.options = options,
	.min_operands = 2,
	.max_operands = CLI_ANY,
	.run = run,
};
