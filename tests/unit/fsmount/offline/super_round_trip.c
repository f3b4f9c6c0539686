/* Random supers, raw and sparse, read back as they were asked for. */
#include "common/image/offline/sparse.h"
#include "fsmount/offline/super_build.h"
#include "tests/unit/unit.h"

#define ROUNDS 60
#define MOST_PARTITIONS 6

struct sample {
	struct super_request request;
	struct super_request_device device;
	struct super_request_group group;
	struct super_request_partition partitions[MOST_PARTITIONS];
	struct span contents[MOST_PARTITIONS];
	struct arena arena;
};

static void sample_free(struct sample *sample)
{
	vec_each(partition, &sample->request.partitions)
		image_close(&partition->image);
	arena_free(&sample->arena);
}

static void add_partition(struct sample *sample)
{
	size_t index = sample->request.partitions.count++;
	struct super_request_partition *partition = &sample->partitions[index];
	struct span data = unit_pick_bytes(unit_pick(3) ? unit_pick(20000) : 0);

	partition->name = arena_printf(&sample->arena, "%zu%s", index,
				       unit_pick_text("ab_", unit_pick(SUPER_NAME_MAX)));
	partition->group = unit_pick(2) ? sample->group.name : SUPER_DEFAULT_GROUP;
	partition->attributes = unit_pick(2) ? SUPER_READONLY : 0;
	partition->size = data.size ? data.size + unit_pick(10000) : 0;
	if (data.size)
		assert_ok(image_from_memory("data", data.data, data.size, &partition->image));
	sample->contents[index] = data;
}

static void pick_sample(struct sample *sample)
{
	struct super_request *request = &sample->request;

	*request = (struct super_request){ .super_name = SUPER_DEFAULT_NAME,
					   .devices = { &sample->device, 1, 0 },
					   .groups = { &sample->group, 1, 0 },
					   .partitions.items = sample->partitions };
	request->metadata_max_size = UINT64_C(512) * (3 + unit_pick(20));
	request->slot_count = 1 + unit_pick(3);
	request->block_size = 512U << unit_pick(4);
	request->virtual_ab = unit_pick(2);
	sample->device.name = SUPER_DEFAULT_NAME;
	sample->device.alignment = 4096U << unit_pick(4);
	sample->group.name = unit_pick_text("gh", 1 + unit_pick(SUPER_NAME_MAX));
	sample->group.max_size = MIB * unit_pick(3);
	for (uint32_t count = 1 + unit_pick(MOST_PARTITIONS); count; count--)
		add_partition(sample);
}

static void check_partition(const struct super *super, struct image *device,
			    const struct super_request_partition *wanted, struct span data)
{
	const struct super_partition *found = super_find(super, wanted->name);
	AUTO(image_close) struct image *image = NULL;
	AUTO(buf_free) struct buf bytes = { 0 };

	assert_non_null(found);
	assert_int_equal(found->attributes, wanted->attributes);
	assert_string_equal(super->groups[found->group].name, wanted->group);
	assert_int_equal(found->size, round_up(wanted->size, super->geometry.block_size));
	if (!data.size)
		return;
	assert_ok(super_open_partition(super, found, &device, &image));
	assert_ok(image_load(image, 0, image->size, &bytes));
	assert_memory_equal(bytes.data, data.data, data.size);
	assert_true(bytes_all_zero(bytes.data + data.size, bytes.size - data.size));
}

static void check_slot(const struct sample *sample, struct image *device, uint32_t slot)
{
	const struct super_request *request = &sample->request;
	AUTO(super_free) struct super super = { 0 };

	assert_ok(super_read(device, slot, &super));
	assert_null(super.damage);
	assert_int_equal(super.geometry.metadata_max_size, request->metadata_max_size);
	assert_int_equal(super.geometry.slot_count, request->slot_count);
	assert_int_equal(super.geometry.block_size, request->block_size);
	assert_int_equal(super.flags, request->virtual_ab ? SUPER_VIRTUAL_AB : 0);
	assert_int_equal(super.devices[0].size, device->size);
	assert_int_equal(super.devices[0].alignment, sample->device.alignment);
	assert_int_equal(super.groups[1].max_size, sample->group.max_size);
	assert_int_equal(super.partition_count, request->partitions.count);
	for (size_t i = 0; i < super.partition_count; i++)
		check_partition(&super, device, &sample->partitions[i], sample->contents[i]);
}

TEST(supers_round_trip)
{
	for (int round = 0; round < ROUNDS; round++) {
		AUTO(sample_free) struct sample sample = { 0 };
		AUTO(super_free) struct super planned = { 0 };
		AUTO(image_close) struct image *device = NULL;

		pick_sample(&sample);
		assert_ok(super_plan(&sample.request, &planned));
		assert_ok(super_write(&sample.request, &planned, unit_path("super"), round % 2));
		assert_ok(sparse_open(unit_path("super"), &device));
		for (uint32_t slot = 0; slot < sample.request.slot_count; slot++)
			check_slot(&sample, device, slot);
	}
}
