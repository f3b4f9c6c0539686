/* Decides where a new super's partitions go: in order, each at the next aligned sector. */
#include <inttypes.h>

#include "common/bytes.h"
#include "fsmount/offline/super_build.h"
#include "fsmount/super/super_format.h"

/* Far above any disk, and low enough that no sum of sizes can wrap. */
#define MAX_SIZE (UINT64_C(1) << 47)
#define MAX_ENTRIES 32768U

struct planner {
	const struct super_request *request;
	struct super *super;
	struct map groups;
	uint64_t *group_usage;
	uint32_t device; /* the first that has room left */
	uint64_t next;   /* the first byte on it that is not taken */
};

static void planner_release(struct planner *planner)
{
	map_free(&planner->groups);
}

static uint64_t align(uint64_t value, uint64_t alignment)
{
	return alignment ? round_up(value, alignment) : value;
}

static struct error *check_number(const char *what, uint64_t value, uint64_t least, uint64_t most,
				  uint64_t unit)
{
	if (value < least || value > most)
		return error_usage("%s must be from %" PRIu64 " to %" PRIu64 ", not %" PRIu64, what,
				   least, most, value);
	if (value % unit)
		return error_usage("%s must be a multiple of %" PRIu64 ", not %" PRIu64, what, unit,
				   value);
	return NULL;
}

static struct error *set_name(const struct planner *planner, char *name, const char *wanted)
{
	size_t suffix = planner->request->slot_suffixing ? strlen(super_slot_suffix(0)) : 0;

	TRY(check_number("the name's length", strlen(wanted), 1, SUPER_NAME_MAX - suffix, 1));
	if (strchr(wanted, '/'))
		return error_usage("a name cannot hold a slash");
	memcpy(name, wanted, strlen(wanted) + 1);
	return NULL;
}

static struct error *too_large(uint64_t needed, uint64_t room, struct error *error)
{
	error_wanted(error, "%" PRIu64 " bytes", needed);
	error_found(error, "room for %" PRIu64, room);
	return error;
}

static struct error *plan_geometry(const struct super_request *request, struct super *super)
{
	TRY(check_number("the metadata size", request->metadata_max_size,
			 sizeof(struct super_raw_header), SUPER_MAX_METADATA_SIZE, 1));
	TRY(check_number("the number of slots", request->slot_count, 1, SUPER_MAX_SLOTS, 1));
	TRY(check_number("the block size", request->block_size, 1, MIB, SUPER_SECTOR_SIZE));
	super->geometry = (struct super_geometry){
		.metadata_max_size =
			(uint32_t)round_up(request->metadata_max_size, SUPER_SECTOR_SIZE),
		.slot_count = (uint32_t)request->slot_count,
		.block_size = (uint32_t)request->block_size,
	};
	super->minor_version = request->virtual_ab ? SUPER_MINOR_FLAGS : 0;
	super->flags = request->virtual_ab ? SUPER_VIRTUAL_AB : 0;
	return NULL;
}

static struct error *allocate_tables(struct planner *planner)
{
	struct super *super = planner->super;
	struct arena *arena = &super->arena;
	size_t partitions = planner->request->partitions.count;
	size_t groups = planner->request->groups.count + 1;
	size_t devices = planner->request->devices.count;

	TRY(check_number("the number of entries", partitions + groups + devices, 1, MAX_ENTRIES,
			 1));
	super->partitions = TRY_ALLOC(arena_array(arena, partitions, sizeof(*super->partitions)));
	/* A partition is only ever split at the end of a device. */
	super->extents =
		TRY_ALLOC(arena_array(arena, partitions + devices, sizeof(*super->extents)));
	super->groups = TRY_ALLOC(arena_array(arena, groups, sizeof(*super->groups)));
	super->devices = TRY_ALLOC(arena_array(arena, devices, sizeof(*super->devices)));
	planner->group_usage = TRY_ALLOC(arena_array(arena, groups, sizeof(uint64_t)));
	return NULL;
}

static struct error *add_device(struct planner *planner, const struct super_request_device *wanted,
				uint64_t size)
{
	struct super *super = planner->super;
	uint32_t block_size = super->geometry.block_size;
	/* The first sector of the other devices stays free for what looks for an MBR. */
	uint64_t taken =
		super->device_count ? SUPER_SECTOR_SIZE : super_metadata_end(&super->geometry);
	struct super_device *device = &super->devices[super->device_count++];

	TRY(set_name(planner, device->name, wanted->name));
	TRY(check_number("the alignment", wanted->alignment, 0, UINT32_MAX, SUPER_SECTOR_SIZE));
	TRY(check_number("the alignment offset", wanted->alignment_offset, 0, UINT32_MAX,
			 SUPER_SECTOR_SIZE));
	TRY(check_number("the size", size, 0, MAX_SIZE, block_size));
	uint64_t start = round_up(taken, wanted->alignment ?: block_size);

	if (size < start + block_size)
		return too_large(start + block_size, size,
				 error_fault("super-full", "no room for any partition"));
	device->flags = planner->request->slot_suffixing ? SUPER_NAME_SUFFIXED : 0;
	device->alignment = (uint32_t)wanted->alignment;
	device->alignment_offset = (uint32_t)wanted->alignment_offset;
	device->first_sector = start / SUPER_SECTOR_SIZE;
	device->size = size;
	return NULL;
}

static struct error *add_devices(struct planner *planner, uint64_t automatic_size)
{
	const struct super_request *request = planner->request;
	const struct super_request_device *holder = NULL;
	AUTO(map_free) struct map seen = { 0 };

	vec_each(device, &request->devices) {
		if (map_get(&seen, device->name))
			return error_usage("block device %s is given twice", device->name);
		TRY(map_put(&seen, device->name, device));
	}
	holder = map_get(&seen, request->super_name);
	if (!holder)
		return error_usage("no block device is named %s; choose the one for the metadata "
				   "with --super-name",
				   request->super_name);
	TRY_IN(add_device(planner, holder, holder->size ?: automatic_size), "block device %s",
	       holder->name);
	vec_each(device, &request->devices)
		if (device != holder)
			TRY_IN(add_device(planner, device, device->size), "block device %s",
			       device->name);
	planner->next = planner->super->devices[0].first_sector * SUPER_SECTOR_SIZE;
	return NULL;
}

static struct error *add_group(struct planner *planner, const char *name, uint64_t max_size)
{
	struct super *super = planner->super;
	struct super_group *group = &super->groups[super->group_count++];

	if (map_get(&planner->groups, name))
		return error_usage("it exists already");
	TRY(set_name(planner, group->name, name));
	group->max_size = max_size;
	if (planner->request->slot_suffixing && group != super->groups)
		group->flags = SUPER_NAME_SUFFIXED;
	return map_put(&planner->groups, group->name, group);
}

static uint64_t wanted_size(const struct super_request_partition *wanted)
{
	return wanted->size || !wanted->image ? wanted->size : wanted->image->size;
}

static struct error *add_partition(struct planner *planner,
				   const struct super_request_partition *wanted)
{
	struct super *super = planner->super;
	struct super_partition *partition = &super->partitions[super->partition_count++];
	const struct super_group *group = map_get(&planner->groups, wanted->group);

	TRY(set_name(planner, partition->name, wanted->name));
	if (super_find(super, wanted->name))
		return error_usage("it is given twice");
	if (!group)
		return error_usage("its group %s is not defined", wanted->group);
	TRY(check_number("the size", wanted_size(wanted), 0, MAX_SIZE, 1));
	partition->size = round_up(wanted_size(wanted), super->geometry.block_size);
	partition->group = (uint32_t)(group - super->groups);
	partition->attributes =
		wanted->attributes | (planner->request->slot_suffixing ? SUPER_SLOT_SUFFIXED : 0);
	if (wanted->image && wanted->image->size > partition->size)
		return too_large(wanted->image->size, partition->size,
				 error_fault("super-image-too-large",
					     "%s is larger than the partition",
					     wanted->image->name));
	planner->group_usage[partition->group] += partition->size;
	return map_put(&super->by_name, partition->name, partition);
}

static struct error *check_groups(const struct planner *planner)
{
	for (size_t i = 0; i < planner->super->group_count; i++) {
		const struct super_group *group = &planner->super->groups[i];

		if (group->max_size && planner->group_usage[i] > group->max_size)
			return too_large(planner->group_usage[i], group->max_size,
					 error_fault("super-group-full",
						     "the partitions of group %s do not fit in it",
						     group->name));
	}
	return NULL;
}

/* The last device is taken to be endless, so that a misfit can be told in full afterwards. */
static void place(struct planner *planner, struct super_partition *partition)
{
	struct super *super = planner->super;

	partition->extents = super->extents + super->extent_count;
	for (uint64_t left = partition->size; left;) {
		const struct super_device *device = &super->devices[planner->device];
		uint64_t start = align(planner->next, device->alignment);
		uint64_t room = device->size - MIN(start, device->size);
		uint64_t size = planner->device + 1 == super->device_count
					? left
					: MIN(left, room - room % super->geometry.block_size);

		if (!size) {
			planner->device++;
			planner->next = device[1].first_sector * SUPER_SECTOR_SIZE;
			continue;
		}
		super->extents[super->extent_count++] =
			(struct super_extent){ .sectors = size / SUPER_SECTOR_SIZE,
					       .first_sector = start / SUPER_SECTOR_SIZE,
					       .device = planner->device };
		partition->extent_count++;
		planner->next = start + size;
		left -= size;
	}
}

static struct error *check_devices(const struct planner *planner)
{
	const struct super_device *last = &planner->super->devices[planner->device];
	uint64_t room = 0;

	if (planner->next <= last->size)
		return NULL;
	for (size_t i = 0; i < planner->super->device_count; i++)
		room += planner->super->devices[i].size;
	return too_large(room - last->size + planner->next, room,
			 error_fault("super-full",
				     "the partitions, with metadata and alignment, do "
				     "not fit the super"));
}

/* lpmake's estimate, which allows every partition a whole unit of alignment. */
static uint64_t automatic_size(const struct super_request *request, bool count_images)
{
	uint64_t alignment = request->devices.count ? request->devices.items[0].alignment : 0;
	uint64_t size =
		SUPER_FIRST_SLOT_OFFSET + 2 * request->slot_count * request->metadata_max_size;

	size = alignment ? round_up(size + 1, alignment) : size;
	size += round_up(request->partitions.count * alignment, request->block_size);
	vec_each(partition, &request->partitions)
		size += round_up(count_images ? wanted_size(partition) : partition->size,
				 request->block_size);
	return round_up(size, request->block_size);
}

static struct error *plan(const struct super_request *request, bool count_images,
			  struct super *super)
{
	AUTO(planner_release) struct planner planner = { .request = request, .super = super };

	TRY(plan_geometry(request, super));
	TRY(allocate_tables(&planner));
	TRY(add_group(&planner, SUPER_DEFAULT_GROUP, 0));
	vec_each(group, &request->groups)
		TRY_IN(add_group(&planner, group->name, group->max_size), "group %s", group->name);
	vec_each(partition, &request->partitions)
		TRY_IN(add_partition(&planner, partition), "partition %s", partition->name);
	TRY(add_devices(&planner, automatic_size(request, count_images)));
	TRY(check_groups(&planner));
	for (size_t i = 0; i < super->partition_count; i++)
		place(&planner, &super->partitions[i]);
	return check_devices(&planner);
}

struct error *super_plan(const struct super_request *request, struct super *super)
{
	struct error *error = plan(request, false, super);

	/* lpmake's automatic size leaves out sizes taken from images. Keep it where it suffices. */
	if (!error_is(error, "super-full"))
		return error;
	error_free(error);
	super_free(super);
	return plan(request, true, super);
}
