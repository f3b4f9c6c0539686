/*
 * A bootloader chooses overlays by its board, which the images do not tell. So the choice is clear
 * only if androidboot.dtbo_idx states it, or if every choice gives the same android node.
 */
#include "bootcheck/boot/overlays.h"

#include <libfdt.h>

#include "common/str.h"
#include "ramdisk/bootimg/dt_table.h"

#define ARG_INDEX "androidboot.dtbo_idx"
#define MAX_TABLE_SIZE (128 * MIB)
/* libfdt takes up to a second for a phone's tree. */
#define MAX_MERGES 64

struct merger {
	struct check *check;
	const char *source; /* of the overlays */
	struct dt_table table;
	struct span base;
	unsigned merges;
};

static void merger_free(struct merger *merger)
{
	dt_table_free(&merger->table);
}

static bool holds(struct span blob, const char *text, size_t size)
{
	return memmem(blob.data, blob.size, text, size);
}

/* By a path, by a node of that name, or by a label of the base. */
static bool may_touch_firmware(struct span base, struct span overlay)
{
	static const char node[] = "\1firmware", path[] = "/firmware";
	int symbols = base.size ? fdt_path_offset(base.data, "/__symbols__") : -1;
	int fixups = fdt_path_offset(overlay.data, "/__fixups__"), property;

	if (holds(overlay, node, sizeof(node)) || holds(overlay, path, strlen(path)))
		return true;
	if (symbols < 0 || fixups < 0)
		return false;
	fdt_for_each_property_offset(property, overlay.data, fixups)
	{
		const char *label = "";

		fdt_getprop_by_offset(overlay.data, property, &label, NULL);
		if (str_after(fdt_stringlist_get(base.data, symbols, label, 0, NULL) ?: "", path))
			return true;
	}
	return false;
}

/* Leaves *tree empty if the overlay does not apply to it. libfdt spoils the overlay. */
static struct error *merge(struct merger *merger, struct span overlay, struct span *tree)
{
	if (overlay.size && !may_touch_firmware(*tree, overlay))
		return NULL;

	struct span base = *tree;
	size_t room = base.size + 2 * overlay.size + (size_t)(64 * KIB);

	*tree = (struct span){ 0 };
	if (!overlay.size || merger->merges++ >= MAX_MERGES)
		return NULL;

	AUTO_FREE void *copy = TRY_ALLOC(malloc(overlay.size));
	AUTO_FREE void *merged = TRY_ALLOC(malloc(room));

	if (fdt_open_into(base.data, merged, (int)room) ||
	    fdt_overlay_apply(merged, memcpy(copy, overlay.data, overlay.size)) || fdt_pack(merged))
		return NULL;
	return dt_blob_load((struct span){ merged, room }, &merger->check->arena, tree);
}

static struct error *give_up(struct merger *merger, const char *why)
{
	merger->check->overlay_unknown = true;
	findings_unchecked(&merger->check->findings, "overlay-unknown", merger->source,
			   "%s, and the device tree's android node depends on it, so the fstab and "
			   "the mounts were not checked",
			   why);
	return NULL;
}

static struct error *adopt(struct merger *merger, struct span merged)
{
	struct check *check = merger->check;

	if (!merged.size)
		return give_up(merger, "an overlay does not apply to the device tree");
	if (merged.data == merger->base.data)
		return NULL;
	device_tree_free(&check->device_tree);
	return device_tree_scan(&check->device_tree, merged);
}

static struct error *apply_listed(struct merger *merger, const char *indexes)
{
	char *rest = TRY_ALLOC(arena_strdup(&merger->check->arena, indexes));
	struct span tree = merger->base;

	for (const char *word; tree.size && (word = str_token(&rest, ", "));) {
		uint64_t index;

		if (!str_to_u64(word, 10, &index) || index >= merger->table.count)
			return give_up(merger, ARG_INDEX " names an overlay that is not there");
		TRY(merge(merger, merger->table.items[index].blob, &tree));
	}
	return adopt(merger, tree);
}

static struct error *apply_any(struct merger *merger)
{
	AUTO(device_tree_free) struct device_tree first = { 0 };
	struct span chosen = merger->base;

	vec_each(entry, &merger->table) {
		AUTO(device_tree_free) struct device_tree other = { 0 };
		bool is_first = entry == merger->table.items;
		struct span tree = merger->base;

		TRY(merge(merger, entry->blob, &tree));
		if (!tree.size)
			return adopt(merger, tree);
		TRY(device_tree_scan(is_first ? &first : &other, tree));
		if (is_first)
			chosen = tree;
		else if (!device_tree_equal(&first, &other))
			return give_up(merger, "no " ARG_INDEX " says which overlay is applied");
	}
	return adopt(merger, chosen);
}

static struct error *load_base(struct merger *merger)
{
	const struct device_tree *tree = &merger->check->device_tree;
	struct span base =
		tree->chosen.size || !tree->blobs.count ? tree->chosen : *tree->blobs.items;

	return dt_blob_load(base, &merger->table.arena, &merger->base);
}

static struct error *apply(struct check *check, const char *source, struct span data)
{
	AUTO(merger_free) struct merger merger = { check, .source = source };
	const char *indexes = bootargs_get(&check->args, ARG_INDEX);
	struct dt_entry single = { 0 };
	bool matters = false;

	if (!dt_table_detect(data)) {
		TRY(dt_blob_load(data, &merger.table.arena, &single.blob));
		TRY(vec_push(&merger.table, single));
		indexes = NULL;
	} else if (check_note(check, SEVERITY_WARNING, source,
			      dt_table_parse(&merger.table, data))) {
		return NULL;
	}
	TRY(load_base(&merger));
	vec_each(entry, &merger.table)
		matters |= entry->blob.size && may_touch_firmware(merger.base, entry->blob);
	if (!matters)
		return NULL;
	if (!merger.base.size)
		return holds(data, "fstab", strlen("fstab"))
			       ? give_up(&merger, "no device tree was given for its overlays")
			       : NULL;
	return indexes ? apply_listed(&merger, indexes) : apply_any(&merger);
}

static struct error *apply_input(struct check *check, struct input *input)
{
	struct span data;

	input->used = true;
	TRY(boot_image_load(input->body, 0, MIN(input->body->size, MAX_TABLE_SIZE), &check->arena,
			    &data));
	return apply(check, input->image->name, data);
}

/* A tree has symbols only so that overlays can refer to it. */
static struct error *doubt_without_overlays(struct check *check)
{
	static const char symbols[] = "__symbols__", fstab[] = "\1fstab";
	struct merger merger = { check, .source = "dtbo" };
	struct span base = check->device_tree.chosen;

	if (inputs_have_disk(&check->inputs) || !base.size ||
	    !holds(base, symbols, sizeof(symbols)) || !holds(base, fstab, sizeof(fstab)))
		return NULL;
	return give_up(&merger, "no dtbo image was given");
}

struct error *overlays_apply(struct check *check, const char *slot)
{
	const char *name = TRY_ALLOC(arena_printf(&check->arena, "dtbo%s", slot));
	struct input *table =
		storage_find(&check->storage, name) ?: storage_find(&check->storage, "dtbo");
	bool any = false;

	vec_each(loaded, &check->loaded) {
		struct span own = (*loaded)->boot.sections[BOOT_RECOVERY_DTBO];

		if (dt_table_detect(own))
			return apply(check, (*loaded)->boot.name, own);
	}
	if (table && table->overlays)
		return apply_input(check, table);
	vec_each(input, &check->inputs) {
		if (!(*input)->overlays || (*input)->partition || (*input)->origin != INPUT_NAMED)
			continue;
		TRY(apply_input(check, *input));
		any = true;
	}
	return any ? NULL : doubt_without_overlays(check);
}
