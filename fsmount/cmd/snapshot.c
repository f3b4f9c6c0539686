/* fsmount snapshot: writes the partition that a COW file stands for. */
#include "common/image/container/firmware.h"
#include "common/image/offline/sparse.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/cow/cow.h"

static const char *base_path, *output_path;
static struct cli_number size_option;

static const struct cli_option options[] = {
	{ "base", "IMAGE", "the partition as it was before the update, or as a merge has left it",
	  .required = true, .text = &base_path },
	{ "size", "BYTES", "the size of the new partition", .required = true,
	  .number = &size_option },
	{ "output", "FILE", "where to write the raw partition; - is standard output", 'o',
	  .required = true, .text = &output_path },
	{ 0 },
};

static struct error *run(const struct strvec *operands)
{
	AUTO(image_close) struct image *cow = NULL;
	AUTO(image_close) struct image *base = NULL;
	AUTO(image_close) struct image *result = NULL;
	AUTO(output_close) struct output out = OUTPUT_INIT;

	if (!size_option.value || size_option.value > SPARSE_MAX_SIZE)
		return error_usage("--size takes a number of bytes from 1 to 16T");
	TRY(output_check_distinct(output_path, operands->items[0]));
	TRY(output_check_distinct(output_path, base_path));
	TRY(firmware_open_image(operands->items[0], NULL, &cow));
	TRY(firmware_open_contents(base_path, &base));
	TRY(output_check_distinct(output_path, firmware_image_origin(cow)));
	TRY(output_check_distinct(output_path, firmware_image_origin(base)));
	TRY(cow_open(cow->name, &(struct cow_parts){ cow, base, base }, size_option.value,
		     &result));
	TRY(output_open(&out, output_path));
	TRY(output_copy(&out, result, 0, result->size));
	return output_commit(&out);
}

const struct cli_verb snapshot_verb = {
	.name = "snapshot",
	.operands = "COW",
	.summary = "Write the partition that a Virtual A/B update's COW file stands for",
	.example = "fsmount snapshot system_b.cow --base system_a.img --size 2G -o system_b.img",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};
