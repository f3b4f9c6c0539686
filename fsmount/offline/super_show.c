/* Shows super metadata as lpdump's text, which people's scripts parse, and as JSON. */
#include "fsmount/offline/super_show.h"

#include <ctype.h>
#include <inttypes.h>

#define RULE "------------------------\n"
#define FLAG_BITS 32

/* The names of each set of flags, from bit 0 up. */
typedef const char *const flag_names[FLAG_BITS];
static flag_names attribute_names = { "readonly", "slot-suffixed", "updated", "disabled" };
static flag_names header_flag_names = { "virtual_ab_device", "overlays_active" };
static flag_names name_flag_names = { "slot-suffixed" };

static void put_flag(struct buf *out, flag_names names, unsigned bit)
{
	if (names[bit])
		buf_puts(out, names[bit]);
	else
		buf_printf(out, "unknown_flag_bit_%u", bit);
}

static void put_flags(struct buf *out, const char *label, uint32_t flags, flag_names names)
{
	buf_printf(out, "%s: %s", label, flags ? "" : "none\n");
	for (; flags; flags &= flags - 1) {
		put_flag(out, names, (unsigned)__builtin_ctz(flags));
		buf_puts(out, flags & (flags - 1) ? "," : "\n");
	}
}

/* A name comes from the disk, and must not forge a line or steer the terminal. */
static void put_name(struct buf *out, const char *before, const char *name, const char *after)
{
	buf_puts(out, before);
	for (; *name; name++)
		buf_append(out, iscntrl((unsigned char)*name) ? "?" : name, 1);
	buf_puts(out, after);
}

static void put_partition(struct buf *out, const struct super *super,
			  const struct super_partition *partition)
{
	uint64_t sector = 0;

	put_name(out, "  Name: ", partition->name, "\n");
	put_name(out, "  Group: ", super->groups[partition->group].name, "\n");
	put_flags(out, "  Attributes", partition->attributes, attribute_names);
	buf_puts(out, "  Extents:\n");
	for (size_t i = 0; i < partition->extent_count; i++) {
		const struct super_extent *extent = &partition->extents[i];

		buf_printf(out, "    %" PRIu64 " .. %" PRId64, sector,
			   (int64_t)(sector + extent->sectors) - 1);
		sector += extent->sectors;
		if (extent->zero) {
			buf_puts(out, " zero\n");
			continue;
		}
		put_name(out, " linear ", super->devices[extent->device].name, " ");
		buf_printf(out, "%" PRIu64 "\n", extent->first_sector);
	}
	buf_puts(out, RULE);
}

struct placement {
	const struct super_extent *extent;
	const char *partition;
};

static int compare_placements(const void *left, const void *right)
{
	const struct super_extent *a = ((const struct placement *)left)->extent;
	const struct super_extent *b = ((const struct placement *)right)->extent;

	if (a->device != b->device)
		return a->device < b->device ? -1 : 1;
	return (a->first_sector > b->first_sector) - (a->first_sector < b->first_sector);
}

static struct error *put_layout(struct buf *out, const struct super *super)
{
	AUTO(vec_free) VEC(struct placement) layout = { 0 };

	for (size_t i = 0; i < super->partition_count; i++) {
		const struct super_partition *partition = &super->partitions[i];

		for (size_t j = 0; j < partition->extent_count; j++)
			if (!partition->extents[j].zero)
				TRY(vec_push(&layout, (struct placement){ &partition->extents[j],
									  partition->name }));
	}
	if (layout.count)
		qsort(layout.items, layout.count, sizeof(*layout.items), compare_placements);
	buf_puts(out, "Super partition layout:\n" RULE);
	vec_each(placement, &layout) {
		const struct super_extent *extent = placement->extent;

		put_name(out, "", super->devices[extent->device].name, ": ");
		buf_printf(out, "%" PRIu64 " .. %" PRIu64, extent->first_sector,
			   extent->first_sector + extent->sectors);
		put_name(out, ": ", placement->partition, " ");
		buf_printf(out, "(%" PRIu64 " sectors)\n", extent->sectors);
	}
	buf_puts(out, RULE);
	return NULL;
}

static void put_device(struct buf *out, const struct super_device *device)
{
	put_name(out, "  Partition name: ", device->name, "\n");
	buf_printf(out, "  First sector: %" PRIu64 "\n", device->first_sector);
	buf_printf(out, "  Size: %" PRIu64 " bytes\n", device->size);
	put_flags(out, "  Flags", device->flags, name_flag_names);
	buf_puts(out, RULE);
}

static void put_group(struct buf *out, const struct super_group *group)
{
	put_name(out, "  Name: ", group->name, "\n");
	buf_printf(out, "  Maximum size: %" PRIu64 " bytes\n", group->max_size);
	put_flags(out, "  Flags", group->flags, name_flag_names);
	buf_puts(out, RULE);
}

struct error *super_show_text(const struct super *super, struct buf *out)
{
	if (super->geometry.slot_count > 1 && !super->geometry.empty)
		buf_printf(out, "Slot %u:\n", super->slot);
	buf_printf(out, "Metadata version: %u.%u\n", SUPER_MAJOR_VERSION, super->minor_version);
	buf_printf(out, "Metadata size: %u bytes\n", super->metadata_size);
	buf_printf(out, "Metadata max size: %u bytes\n", super->geometry.metadata_max_size);
	buf_printf(out, "Metadata slot count: %u\n", super->geometry.slot_count);
	put_flags(out, "Header flags", super->flags, header_flag_names);
	buf_puts(out, "Partition table:\n" RULE);
	for (size_t i = 0; i < super->partition_count; i++)
		put_partition(out, super, &super->partitions[i]);
	TRY(put_layout(out, super));
	buf_puts(out, "Block device table:\n" RULE);
	for (size_t i = 0; i < super->device_count; i++)
		put_device(out, &super->devices[i]);
	buf_puts(out, "Group table:\n" RULE);
	for (size_t i = 0; i < super->group_count; i++)
		put_group(out, &super->groups[i]);
	return buf_check(out);
}

/* Takes over both, and returns the array, or NULL if either is NULL. */
static json_t *appended(json_t *array, json_t *value)
{
	if (!json_array_append_new(array, value))
		return array;
	json_decref(array);
	return NULL;
}

static json_t *flags_json(uint32_t flags, flag_names names)
{
	json_t *array = json_array();

	for (; flags; flags &= flags - 1) {
		AUTO(buf_free) struct buf name = { 0 };

		put_flag(&name, names, (unsigned)__builtin_ctz(flags));
		array = appended(array, name.failed ? NULL : json_text(buf_text(&name)));
	}
	return array;
}

static json_t *extent_json(const struct super *super, const struct super_extent *extent)
{
	if (extent->zero)
		return json_pack("{ss so}", "type", "zero", "sectors", json_u64(extent->sectors));
	return json_pack("{ss so so so}", "type", "linear", "sectors", json_u64(extent->sectors),
			 "block_device", json_text(super->devices[extent->device].name),
			 "first_sector", json_u64(extent->first_sector));
}

static json_t *partition_json(const struct super *super, size_t index)
{
	const struct super_partition *partition = &super->partitions[index];
	json_t *extents = json_array();

	for (size_t i = 0; i < partition->extent_count; i++)
		extents = appended(extents, extent_json(super, &partition->extents[i]));
	return json_pack("{so so so so so}", "name", json_text(partition->name), "group",
			 json_text(super->groups[partition->group].name), "attributes",
			 flags_json(partition->attributes, attribute_names), "size",
			 json_u64(partition->size), "extents", extents);
}

static json_t *group_json(const struct super *super, size_t index)
{
	const struct super_group *group = &super->groups[index];

	return json_pack("{so so so}", "name", json_text(group->name), "maximum_size",
			 json_u64(group->max_size), "flags",
			 flags_json(group->flags, name_flag_names));
}

static json_t *device_json(const struct super *super, size_t index)
{
	const struct super_device *device = &super->devices[index];

	return json_pack("{so so so so so so}", "name", json_text(device->name), "size",
			 json_u64(device->size), "first_sector", json_u64(device->first_sector),
			 "alignment", json_u64(device->alignment), "alignment_offset",
			 json_u64(device->alignment_offset), "flags",
			 flags_json(device->flags, name_flag_names));
}

static json_t *table_json(const struct super *super, size_t count,
			  json_t *(*entry_json)(const struct super *super, size_t index))
{
	json_t *array = json_array();

	for (size_t i = 0; i < count; i++)
		array = appended(array, entry_json(super, i));
	return array;
}

json_t *super_show_json(const struct super *super)
{
	return json_pack("{so so so so sb so so so}", "slot", json_u64(super->slot), "version",
			 json_sprintf("%u.%u", SUPER_MAJOR_VERSION, super->minor_version),
			 "metadata_size", json_u64(super->metadata_size), "flags",
			 flags_json(super->flags, header_flag_names), "from_backup",
			 super->damage != NULL, "partitions",
			 table_json(super, super->partition_count, partition_json), "groups",
			 table_json(super, super->group_count, group_json), "block_devices",
			 table_json(super, super->device_count, device_json));
}
