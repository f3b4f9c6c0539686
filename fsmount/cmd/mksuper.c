/* fsmount mksuper: lpmake's command line. */
#include "common/image/container/firmware.h"
#include "common/str.h"
#include "fsmount/cmd/verbs.h"
#include "fsmount/offline/super_build.h"

#define DEFAULT_ALIGNMENT MIB
#define DEFAULT_BLOCK_SIZE 4096
#define MAX_FIELDS 4

#define DEVICE_FORM "NAME:SIZE[:ALIGNMENT[:OFFSET]]"
#define GROUP_FORM "NAME:SIZE"
#define PARTITION_FORM "NAME:ATTRS:SIZE[:GROUP]"

static struct {
	const char *device_size;
	const char *output;
	const char *super_name;
	struct cli_number metadata_size;
	struct cli_number slots;
	struct cli_number block_size;
	struct cli_number alignment;
	struct cli_number alignment_offset;
	struct strvec partitions;
	struct strvec images;
	struct strvec groups;
	struct strvec devices;
	bool sparse;
	bool slot_suffixing;
	bool full;
	bool virtual_ab;
} given = {
	.super_name = SUPER_DEFAULT_NAME,
	.block_size = { .value = DEFAULT_BLOCK_SIZE },
	.alignment = { .value = DEFAULT_ALIGNMENT },
};

static const struct cli_option options[] = {
	{ "device-size", "SIZE|auto", "size of the super partition", 'd',
	  .text = &given.device_size },
	{ "metadata-size", "SIZE", "room for each copy of the metadata", 'm', .required = true,
	  .number = &given.metadata_size },
	{ "metadata-slots", "COUNT", "number of metadata slots", 's', .required = true,
	  .number = &given.slots },
	{ "partition", PARTITION_FORM, "ATTRS is none or readonly; SIZE 0 takes the image's", 'p',
	  .required = true, .list = &given.partitions },
	{ "output", "FILE", "the image, or the directory for those of several devices", 'o',
	  .required = true, .text = &given.output },
	{ "image", "NAME=FILE", "a partition's contents, raw or sparse", 'i',
	  .list = &given.images },
	{ "group", GROUP_FORM, "a group and its limit, or 0 for none", 'g', .list = &given.groups },
	{ "device", DEVICE_FORM, "a block device, in place of -d, -a and -O", 'D',
	  .list = &given.devices },
	{ "super-name", "NAME", "the device that holds the metadata (super)", 'n',
	  .text = &given.super_name },
	{ "block-size", "SIZE", "block size of the devices (4096)", 'b',
	  .number = &given.block_size },
	{ "alignment", "SIZE", "alignment of partitions (1M)", 'a', .number = &given.alignment },
	{ "alignment-offset", "SIZE", "offset of the alignment on the disk; only recorded", 'O',
	  .number = &given.alignment_offset },
	{ "sparse", NULL, "write a sparse image, for fastboot", 'S', .flag = &given.sparse },
	{ "auto-slot-suffixing", NULL, "names get their slot's suffix when read (retrofit)", 'x',
	  .flag = &given.slot_suffixing },
	{ "force-full-image", NULL, "write a flashable image even with no --image", 'F',
	  .flag = &given.full },
	{ "virtual-ab", NULL, "mark the device as Virtual A/B (metadata 10.2)",
	  .flag = &given.virtual_ab },
	{ 0 },
};

struct job {
	struct super_request request;
	struct map image_paths;
	struct arena arena;
};

static void job_release(struct job *job)
{
	vec_each(partition, &job->request.partitions)
		image_close(&partition->image);
	vec_free(&job->request.partitions);
	vec_free(&job->request.groups);
	vec_free(&job->request.devices);
	map_free(&job->image_paths);
	arena_free(&job->arena);
}

/* A size that is left out keeps its default. */
static struct error *parse_size(const char *text, uint64_t *size)
{
	if (text && !str_to_size(text, size))
		return error_usage("'%s' is not a size", text);
	return NULL;
}

static struct error *parse_device_size(const char *text, uint64_t *size)
{
	TRY(parse_size(text, size));
	return *size ? NULL : error_usage("a device's size cannot be 0");
}

static struct error *add_device(struct job *job, char *const *fields)
{
	struct super_request_device device = { .name = fields[0], .alignment = DEFAULT_ALIGNMENT };

	TRY(parse_device_size(fields[1], &device.size));
	TRY(parse_size(fields[2], &device.alignment));
	TRY(parse_size(fields[3], &device.alignment_offset));
	return vec_push(&job->request.devices, device);
}

static struct error *add_group(struct job *job, char *const *fields)
{
	struct super_request_group group = { .name = fields[0] };

	TRY(parse_size(fields[1], &group.max_size));
	return vec_push(&job->request.groups, group);
}

static struct error *add_partition(struct job *job, char *const *fields)
{
	struct super_request_partition partition = { .name = fields[0],
						     .group = fields[3] ?: SUPER_DEFAULT_GROUP };

	if (str_equal(fields[1], "readonly"))
		partition.attributes = SUPER_READONLY;
	else if (!str_equal(fields[1], "none"))
		return error_usage("the attribute '%s' is neither none nor readonly", fields[1]);
	TRY(parse_size(fields[2], &partition.size));
	return vec_push(&job->request.partitions, partition);
}

/* The options whose values are fields between colons. */
static const struct list_option {
	const char *name;
	const char *form;
	size_t min_fields;
	size_t max_fields;
	const struct strvec *values;
	struct error *(*add)(struct job *job, char *const *fields);
} list_options[] = {
	{ "device", DEVICE_FORM, 2, 4, &given.devices, add_device },
	{ "group", GROUP_FORM, 2, 2, &given.groups, add_group },
	{ "partition", PARTITION_FORM, 3, 4, &given.partitions, add_partition },
};

static struct error *add_value(struct job *job, const struct list_option *option, const char *value)
{
	char *rest = TRY_ALLOC(arena_strdup(&job->arena, value));
	char *fields[MAX_FIELDS] = { 0 };
	size_t count = 0;

	while (rest && count < option->max_fields)
		fields[count++] = strsep(&rest, ":");
	if (rest || count < option->min_fields)
		return error_usage("expected %s", option->form);
	return option->add(job, fields);
}

static struct error *add_implied_device(struct job *job)
{
	struct super_request_device device = { .name = given.super_name,
					       .alignment = given.alignment.value,
					       .alignment_offset = given.alignment_offset.value };

	if (given.devices.count) {
		if (given.device_size || given.alignment.given || given.alignment_offset.given)
			return error_usage("--device cannot go with --device-size or an alignment");
		return NULL;
	}
	if (!given.device_size)
		return error_usage("give --device-size or --device");
	if (!str_equal(given.device_size, "auto"))
		TRY_IN(parse_device_size(given.device_size, &device.size), "--device-size");
	return vec_push(&job->request.devices, device);
}

static struct error *add_image_path(struct job *job, const char *value)
{
	char *path = TRY_ALLOC(arena_strdup(&job->arena, value));
	const char *name = strsep(&path, "=");

	if (!*name || !path || !*path)
		return error_usage("--image %s: expected NAME=FILE", value);
	return map_put(&job->image_paths, name, path);
}

static struct error *open_images(struct job *job)
{
	vec_each(value, &given.images)
		TRY(add_image_path(job, *value));
	vec_each(partition, &job->request.partitions) {
		const char *path = map_get(&job->image_paths, partition->name);

		if (!path)
			continue;
		TRY(firmware_open_contents(path, &partition->image));
		map_remove(&job->image_paths, partition->name);
	}
	const struct map_entry *unused = map_next(&job->image_paths, NULL);

	return unused ? error_usage("--image names %s, but no --partition does", unused->key)
		      : NULL;
}

static struct error *run(UNUSED const struct strvec *operands)
{
	AUTO(super_free) struct super super = { 0 };
	AUTO(job_release) struct job job = { 0 };

	job.request = (struct super_request){ .super_name = given.super_name,
					      .metadata_max_size = given.metadata_size.value,
					      .slot_count = given.slots.value,
					      .block_size = given.block_size.value,
					      .slot_suffixing = given.slot_suffixing,
					      .virtual_ab = given.virtual_ab };
	TRY(add_implied_device(&job));
	for (size_t i = 0; i < ARRAY_SIZE(list_options); i++)
		vec_each(value, list_options[i].values)
			TRY_IN(add_value(&job, &list_options[i], *value), "--%s %s",
			       list_options[i].name, *value);
	TRY(open_images(&job));
	TRY(super_plan(&job.request, &super));
	if (!given.images.count && !given.full)
		return super_write_empty(&super, given.output);
	if (super.device_count > 1 && str_equal(given.output, "-"))
		return error_usage("the images of several devices need a directory as --output");
	return super_write(&job.request, &super, given.output, given.sparse);
}

const struct cli_verb mksuper_verb = {
	.name = "mksuper",
	.summary = "Make a super image, with lpmake's flags",
	.example = "fsmount mksuper -d auto -m 65536 -s 2 -p system_a:readonly:0 "
		   "-i system_a=system.img -o super.img",
	.options = options,
	.one_dash = true,
	.run = run,
};
