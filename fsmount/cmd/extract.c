/* fsmount extract: copies partitions out of a super image, a disk or a firmware package. */
#include <ctype.h>
#include <stdio.h>

#include "common/file.h"
#include "common/image/container/archive.h"
#include "common/log.h"
#include "common/str.h"
#include "common/work/parallel.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/offline/parts.h"

#define DIR_MODE 0755
#define MAX_NAME_LENGTH 200
#define MAX_NAMES_SHOWN 6

static const char *output_path;
static struct cli_number slot_option;
static bool ignore_update, all;

static const struct cli_option options[] = {
	{ "output", "FILE", "where to write the raw partition; - is standard output", 'o',
	  .required = true, .text = &output_path },
	{ "all", NULL, "name no PARTITION, and write each as NAME.img into the directory FILE",
	  .flag = &all },
	{ "slot", "N", "the metadata slot (1 for a name that ends in _b, otherwise 0)",
	  .number = &slot_option },
	{ "ignore-update", NULL,
	  "write the blocks as they lie, without a pending update's snapshot",
	  .flag = &ignore_update },
	{ 0 },
};

struct batch {
	const struct parts *parts;
	struct arena arena;
	struct strvec paths; /* one for each part */
	struct map taken;
	struct progress progress;
};

static void batch_free(struct batch *batch)
{
	progress_end(&batch->progress);
	map_free(&batch->taken);
	vec_free(&batch->paths);
	arena_free(&batch->arena);
}

static struct error *protect_inputs(const struct super_files *files, const char *path)
{
	vec_each(member, &files->firmware.made)
		if (!(*member)->inside)
			TRY(output_check_distinct(path, (*member)->origin));
	vec_each(volume, &files->volumes)
		TRY(output_check_distinct(path, (*volume)->path));
	return NULL;
}

/* A name comes from the input, so it is made one plain file name. */
static struct error *choose_path(struct batch *batch, const struct part *part)
{
	char *name = TRY_ALLOC(
		arena_copy(&batch->arena, part->name, strnlen(part->name, MAX_NAME_LENGTH)));
	const char *extension = str_ends_with(name, ".bin") ? ".bin" : ".img";
	char *path = NULL;

	if (str_ends_with(name, extension))
		name[strlen(name) - strlen(extension)] = '\0';
	for (char *at = name; *at; at++)
		if (*at == '/' || *at == '\\' || iscntrl((unsigned char)*at) ||
		    (at == name && *at == '.'))
			*at = '_';
	for (unsigned number = 1; !path || map_get(&batch->taken, path); number++) {
		path = TRY_ALLOC(arena_printf(&batch->arena, "%s/%s%s%.0u%s", output_path,
					      *name ? name : "unnamed", number > 1 ? "-" : "",
					      number > 1 ? number : 0, extension));
		if (number > 1 && !map_get(&batch->taken, path))
			log_warning("%s is written as %s, since its name is taken",
				    part->image->name, path);
	}
	TRY(protect_inputs(&batch->parts->disks.files, path));
	TRY(map_put(&batch->taken, path, path));
	return vec_push(&batch->paths, path);
}

static struct error *save_one(const struct batch *batch, size_t index)
{
	return part_save(&batch->parts->items[index], batch->paths.items[index],
			 (struct progress *)&batch->progress);
}

/* A payload's partition keeps every CPU busy by itself. */
static struct error *save_unless_payload(const void *context, uint64_t index,
					 UNUSED uint8_t *memory)
{
	const struct batch *batch = context;

	return payload_is_partition(batch->parts->items[index].image)
		       ? NULL
		       : save_one(batch, (size_t)index);
}

static void name_the_rest(const struct firmware *firmware)
{
	AUTO(buf_free) struct buf names = { 0 };
	size_t count = 0;

	vec_each(member, firmware)
		if (!member_is_image(*member) && count++ < MAX_NAMES_SHOWN)
			buf_printf(&names, "%s%s", names.size ? ", " : "", (*member)->file);
	if (count)
		log_info("left out, as no partition's image: %s%s", buf_text(&names),
			 count > MAX_NAMES_SHOWN ? " and more" : "");
}

static struct error *extract_all(struct parts *parts)
{
	const struct super_files *files = &parts->disks.files;
	AUTO(batch_free) struct batch batch = { .parts = parts };
	uint64_t total = 0;

	vec_each(tar, &files->firmware.tars)
		TRY(archive_check_odin(*tar));
	TRY(parts_add_all(parts));
	if (!parts->count)
		return firmware_lacks(&files->firmware, files->firmware.made.items[0]->path,
				      "partition");
	vec_each(part, parts) {
		TRY(choose_path(&batch, part));
		total += part->image->size;
	}
	TRY(super_files_check(files));
	TRY(file_make_dirs(output_path, DIR_MODE));
	batch.progress = progress_start(output_path, total);
	for (size_t i = 0; i < batch.paths.count; i++)
		if (payload_is_partition(parts->items[i].image))
			TRY(save_one(&batch, i));
	TRY(parallel_run(&(struct parallel_work){ save_unless_payload, &batch, 0 }, 0,
			 parts->count));
	progress_end(&batch.progress);
	name_the_rest(&files->firmware);
	vec_each(path, &batch.paths)
		puts(*path);
	return NULL;
}

static struct error *extract_one(struct parts *parts, const char *name)
{
	const struct super_files *files = &parts->disks.files;

	TRY(parts_add_named(parts, name));
	TRY(protect_inputs(files, output_path));
	TRY(super_files_check(files));
	super_files_warn_unused(files, parts->items->member);
	return part_save(parts->items, output_path, NULL);
}

static struct error *run(const struct strvec *operands)
{
	AUTO(parts_close)
	struct parts parts = { .disks = disks_files("", true),
			       .slot_given = slot_option.given,
			       .slot = (uint32_t)MIN(slot_option.value, UINT32_MAX),
			       .ignore_update = ignore_update };
	size_t images = operands->count - !all;

	if (!images)
		return error_usage("name a PARTITION after the images, or give --all");
	if (all && (!*output_path || str_equal(output_path, "-")))
		return error_usage("with --all, --output names a directory");
	TRY(super_files_list(&parts.disks.files, operands->items, images));
	return all ? extract_all(&parts) : extract_one(&parts, operands->items[images]);
}

const struct cli_verb extract_verb = {
	.name = "extract",
	.operands = "IMAGE... PARTITION",
	.summary = "Copy partitions out of a super image, a GPT disk or a firmware package",
	.example = "fsmount extract ota.zip boot -o boot.img",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_ANY,
	.run = run,
};
