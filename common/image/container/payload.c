/* Reads a payload's manifest, whose fields are those of update_engine's update_metadata.proto. */
#include "common/image/container/payload.h"

#include <inttypes.h>
#include <limits.h>

#include "common/digest/sha.h"
#include "common/image/container/blocks.h"
#include "common/protobuf.h"

#define VERSION 2
#define MAX_MANIFEST_SIZE (32 * MIB)
#define MAX_PARTITIONS 1024U
#define MAX_RUNS (1U << 20)
#define MAX_BLOCK_SIZE MIB
#define LAST_DELTA_TYPE 13

#define NUMBER(field) PROTOBUF_KEY(field, PROTOBUF_VARINT)
#define SIZED(field) PROTOBUF_KEY(field, PROTOBUF_SIZED)
#define damaged(...) error_fault("payload-damaged", __VA_ARGS__)

enum key {
	MANIFEST_BLOCK_SIZE = NUMBER(3),
	MANIFEST_PARTITION = SIZED(13),
	MANIFEST_DYNAMIC = SIZED(15),
	PARTITION_NAME = SIZED(1),
	PARTITION_NEW_INFO = SIZED(7),
	PARTITION_OPERATION = SIZED(8),
	INFO_SIZE = NUMBER(1),
	INFO_HASH = SIZED(2),
	OPERATION_TYPE = NUMBER(1),
	OPERATION_DATA_OFFSET = NUMBER(2),
	OPERATION_DATA_SIZE = NUMBER(3),
	OPERATION_EXTENT = SIZED(6),
	OPERATION_HASH = SIZED(8),
	EXTENT_START = NUMBER(1),
	EXTENT_BLOCKS = NUMBER(2),
	DYNAMIC_GROUP = SIZED(1),
	DYNAMIC_SNAPSHOTS = NUMBER(2),
	GROUP_NAME = SIZED(1),
	GROUP_SIZE = NUMBER(2),
	GROUP_PARTITION = SIZED(3),
};

/* Big-endian. */
struct header {
	char magic[4];
	uint64_t version;
	uint64_t manifest_size;
	uint32_t signature_size;
} PACKED;

/* A garbled message ends early. It then lacks a hash, or makes a partition that fails its own. */
static bool next_field(struct span *rest, enum key key, struct protobuf_field *field)
{
	while (rest->size && protobuf_take(rest, field))
		if (field->key == key)
			return true;
	return false;
}

#define each_field(field, message, key)                                                            \
	for (struct span field##_rest = (message); next_field(&field##_rest, key, &(field));)

static struct protobuf_field field_of(struct span message, enum key key)
{
	struct protobuf_field field, last = { 0 };

	each_field(field, message, key)
		last = field;
	return last;
}

static bool is_whole(struct span message)
{
	struct protobuf_field field;

	while (message.size)
		if (!protobuf_take(&message, &field))
			return false;
	return true;
}

static const char *text_of(struct payload *payload, struct span text)
{
	return arena_copy(&payload->arena, text.data, MIN(text.size, NAME_MAX));
}

static struct error *check_type(const struct payload_partition *partition, uint64_t type)
{
	if (type == PAYLOAD_REPLACE || type == PAYLOAD_REPLACE_BZ || type == PAYLOAD_ZERO ||
	    type == PAYLOAD_DISCARD || type == PAYLOAD_REPLACE_XZ || type == PAYLOAD_ZSTD)
		return NULL;
	if (type > LAST_DELTA_TYPE)
		return error_fault("container-unsupported",
				   "%s has an operation of the unknown type %" PRIu64,
				   partition->name, type);

	struct error *error = error_fault(
		"payload-delta",
		"it is a delta (incremental) payload, which holds only the changes to %s",
		partition->name);

	error_fix(error, "use the full OTA package or the factory image of that build");
	return error;
}

static struct error *add_partition(struct payload *payload, struct span record)
{
	struct span info = field_of(record, PARTITION_NEW_INFO).content;
	struct payload_partition partition = {
		.name = TRY_ALLOC(text_of(payload, field_of(record, PARTITION_NAME).content)),
		.size = field_of(info, INFO_SIZE).number,
		.hash = field_of(info, INFO_HASH).content,
		.record = record,
	};
	struct protobuf_field operation;

	if (payload->partitions.count == MAX_PARTITIONS)
		return damaged("it has more than %u partitions", MAX_PARTITIONS);
	each_field(operation, record, PARTITION_OPERATION)
		TRY(check_type(&partition, field_of(operation.content, OPERATION_TYPE).number));
	if (!is_whole(record) || !*partition.name || partition.hash.size != SHA256_SIZE)
		return damaged("a partition is garbled, or lacks its name or its hash");
	return vec_push(&payload->partitions, partition);
}

static struct error *add_group(struct payload *payload, struct span record)
{
	struct protobuf_field name;

	if (payload->groups.count == MAX_PARTITIONS)
		return damaged("it has more than %u groups", MAX_PARTITIONS);
	TRY(vec_push(&payload->groups,
		     (struct payload_group){
			     TRY_ALLOC(text_of(payload, field_of(record, GROUP_NAME).content)),
			     .max_size = field_of(record, GROUP_SIZE).number }));

	struct strvec *names = &payload->groups.items[payload->groups.count - 1].partitions;

	each_field(name, record, GROUP_PARTITION) {
		if (names->count == MAX_PARTITIONS)
			return damaged("a group has more than %u partitions", MAX_PARTITIONS);
		TRY(vec_push(names, TRY_ALLOC(text_of(payload, name.content))));
	}
	return NULL;
}

static struct error *read_manifest(struct payload *payload, struct span manifest)
{
	struct span dynamic = field_of(manifest, MANIFEST_DYNAMIC).content;
	struct protobuf_field field;

	payload->block_size = field_of(manifest, MANIFEST_BLOCK_SIZE).number ?: 4096;
	payload->virtual_ab = field_of(dynamic, DYNAMIC_SNAPSHOTS).number;
	if (!is_whole(manifest) || payload->block_size > MAX_BLOCK_SIZE)
		return damaged("its manifest is garbled");
	each_field(field, manifest, MANIFEST_PARTITION)
		TRY(add_partition(payload, field.content));
	each_field(field, dynamic, DYNAMIC_GROUP)
		TRY(add_group(payload, field.content));
	return payload->partitions.count ? NULL : damaged("it has no partition");
}

struct error *payload_read(struct payload *payload, struct image *image)
{
	struct header header;

	payload->image = image;
	TRY(image_read(image, 0, &header, sizeof(header)));

	uint64_t size = be64toh(header.manifest_size);

	if (be64toh(header.version) != VERSION)
		return error_fault("container-unsupported",
				   "%s is a payload of version %" PRIu64 "; only %d can be read",
				   image->name, be64toh(header.version), VERSION);
	if (size > MAX_MANIFEST_SIZE)
		return damaged("%s: its manifest is over the limit of 32 MiB", image->name);
	payload->data_offset = sizeof(header) + size + be32toh(header.signature_size);
	TRY(image_check_range(image, 0, payload->data_offset));

	uint8_t *manifest = TRY_ALLOC(arena_alloc(&payload->arena, (size_t)size));

	TRY(image_read(image, sizeof(header), manifest, (size_t)size));
	TRY_IN(read_manifest(payload, (struct span){ manifest, (size_t)size }), "%s", image->name);
	return NULL;
}

void payload_free(struct payload *payload)
{
	vec_each(group, &payload->groups)
		vec_free(&group->partitions);
	vec_free(&payload->groups);
	vec_free(&payload->partitions);
	arena_free(&payload->arena);
}

static struct error *plan_extent(const struct payload *payload, uint64_t limit, struct span extent,
				 struct payload_plan *plan)
{
	struct payload_operation *operation = &plan->operations.items[plan->operations.count - 1];
	uint64_t first = field_of(extent, EXTENT_START).number;
	uint64_t blocks = field_of(extent, EXTENT_BLOCKS).number;
	struct payload_run run = { first * payload->block_size, blocks * payload->block_size,
				   plan->operations.count - 1, operation->size };

	if (!range_fits(first, blocks, divide_up(limit, payload->block_size)))
		return damaged("an operation writes past the partition's end");
	if (run.size > BLOCK_MAX_SIZE - operation->size || plan->runs.count == MAX_RUNS)
		return error_fault("container-too-large",
				   "an operation makes over 64 MiB, or there are too many");
	if (!blocks)
		return NULL;
	operation->size += (size_t)run.size;
	run.size = MIN(run.size, limit - run.start);
	return vec_push(&plan->runs, run);
}

static struct error *plan_operation(const struct payload *payload, uint64_t limit,
				    struct span record, struct payload_plan *plan)
{
	struct payload_operation operation = {
		.type = field_of(record, OPERATION_TYPE).number,
		.data_offset = field_of(record, OPERATION_DATA_OFFSET).number,
		.data_size = field_of(record, OPERATION_DATA_SIZE).number,
		.hash = field_of(record, OPERATION_HASH).content,
	};
	struct protobuf_field extent;

	if (operation.type == PAYLOAD_ZERO || operation.type == PAYLOAD_DISCARD)
		return NULL;
	if (operation.data_size > BLOCK_MAX_SIZE + MIB || plan->operations.count == MAX_RUNS ||
	    __builtin_add_overflow(operation.data_offset, payload->data_offset,
				   &operation.data_offset))
		return damaged("an operation has too much data");
	TRY(vec_push(&plan->operations, operation));
	each_field(extent, record, OPERATION_EXTENT)
		TRY(plan_extent(payload, limit, extent.content, plan));
	return NULL;
}

static int by_start(const void *a, const void *b)
{
	const struct payload_run *first = a, *second = b;

	return (first->start > second->start) - (first->start < second->start);
}

struct error *payload_plan(const struct payload *payload, const struct payload_partition *partition,
			   struct payload_plan *plan)
{
	struct protobuf_field operation;
	uint64_t end = 0;

	each_field(operation, partition->record, PARTITION_OPERATION)
		TRY(plan_operation(payload, partition->size, operation.content, plan));
	if (plan->runs.count)
		qsort(plan->runs.items, plan->runs.count, sizeof(*plan->runs.items), by_start);
	vec_each(run, &plan->runs) {
		if (run->start < end)
			return damaged("two operations write the same block");
		end = run->start + run->size;
	}
	return NULL;
}
