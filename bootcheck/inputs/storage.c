/* Finds the input for a partition. */
#include "bootcheck/inputs/storage.h"

#include "avb/chain.h"
#include "common/str.h"
#include "fsmount/block/logical.h"

#define MAX_NAME 128

static bool answers_to(const struct storage *storage, const struct input *input, const char *name)
{
	const char *rest = input->partition ? str_after(name, input->partition) : NULL;

	if (input->origin == INPUT_ON_DISK)
		return str_equal(rest, "");
	/* The file does not say what its partition is called; the bootloader does. */
	if (input->kind == INPUT_SUPER && str_equal(name, storage->super_name))
		return true;
	return str_equal(rest, "") || str_equal(rest, bootargs_slot_suffix(storage->args));
}

/* Of files that stand for one partition, boot.img beats boot-debug.img and a zip's boot.img. */
static bool beats(const struct input *a, const struct input *b)
{
	if (a->origin != b->origin)
		return a->origin > b->origin;
	if ((a->kind > INPUT_BLANK) != (b->kind > INPUT_BLANK))
		return a->kind > INPUT_BLANK;
	if (a->member && a->member->inside != b->member->inside)
		return b->member->inside;
	return str_equal(a->stem, a->partition) && !str_equal(b->stem, b->partition);
}

static struct input *best_for(const struct storage *storage, const char *name, bool logical)
{
	struct input *best = NULL;

	vec_each(each, storage->inputs) {
		struct input *input = *each;

		if (logical && (input->origin == INPUT_ON_DISK || input->super_device ||
				input->kind != INPUT_PARTITION))
			continue;
		if (answers_to(storage, input, name) && (!best || beats(input, best)))
			best = input;
	}
	return best;
}

static struct input *mark_used(struct input *input)
{
	if (input)
		input->used = true;
	return input;
}

struct input *storage_find(const struct storage *storage, const char *name)
{
	return mark_used(best_for(storage, name, false));
}

struct input *storage_find_in_slot(const struct storage *storage, const char *stem)
{
	char name[MAX_NAME];
	AUTO(error_release)
	struct error *error =
		str_format(name, sizeof(name), "%s%s", stem, bootargs_slot_suffix(storage->args));

	return error ? NULL : storage_find(storage, name) ?: storage_find(storage, stem);
}

/* A build's directory has both super.img and the images that it was made from. */
struct input *storage_replacement(const struct storage *storage, const char *name)
{
	struct input *input = best_for(storage, name, true);

	return input && (!storage->holder || input->origin == INPUT_NAMED) ? input : NULL;
}

struct error *storage_not_given(const char *name)
{
	struct error *error = error_fault(AVB_NOT_GIVEN, "an image was not given");

	error_wanted(error, "%s", name);
	return error;
}

static struct error *share(struct image *source, struct image **image)
{
	return image_slice(source->name, source, 0, source->size, image);
}

static struct error *open_physical(struct disks *disks, const char *source, struct image **image)
{
	struct storage *storage = CONTAINER_OF(disks, struct storage, disks);
	struct disks *real = &storage->inputs->disks.disks;
	const char *name = str_after(source, "PARTLABEL=") ?: str_basename(source);

	if (storage->made_super && str_equal(name, storage->super_name))
		return share(storage->made_super, image);

	const struct input *input = storage_find(storage, name);

	if (input)
		return share(input->image, image);
	return inputs_have_disk(storage->inputs) ? real->ops->open(real, source, image)
						 : storage_not_given(name);
}

static struct error *look_for(struct disks *disks, const struct strvec *sources)
{
	vec_each(source, sources) {
		AUTO(image_close) struct image *image = NULL;
		AUTO(error_release) struct error *error = open_physical(disks, *source, &image);

		if (error && !error_is(error, AVB_NOT_GIVEN))
			return TAKE(error);
	}
	return NULL;
}

static struct error *open_device(struct storage *storage, uint32_t index, struct image **image)
{
	if (!index) {
		*image = storage->holder->image;
		return NULL;
	}
	TRY(vec_push(&storage->opened, NULL));

	struct image **kept = &storage->opened.items[storage->opened.count - 1];

	TRY(open_physical(&storage->disks, storage->super.devices[index].name, kept));
	*image = *kept;
	return NULL;
}

struct error *storage_open_logical(struct storage *storage, const struct super_partition *partition,
				   struct image **image)
{
	const struct super *super = &storage->super;
	const struct snapshot *snapshot =
		snapshots_find(&storage->pending.snapshots, partition->name);

	if (snapshot)
		return pending_open(&storage->pending, snapshot, image);

	AUTO_FREE struct image **devices = TRY_ALLOC(calloc(super->device_count, sizeof(*devices)));

	for (size_t i = 0; i < partition->extent_count; i++) {
		const struct super_extent *extent = &partition->extents[i];

		if (!extent->zero && !devices[extent->device])
			TRY(open_device(storage, extent->device, &devices[extent->device]));
	}
	TRY(vec_push(&storage->opened, NULL));

	struct image **kept = &storage->opened.items[storage->opened.count - 1];

	TRY(super_open_partition(super, partition, devices, kept));
	*image = *kept;
	return NULL;
}

struct error *storage_open(void *context, const char *name, struct image **image)
{
	struct storage *storage = context;
	const struct super_partition *logical = super_find(&storage->super, name);
	const struct input *input = mark_used(storage_replacement(storage, name));
	struct image *kept = NULL;

	if (!logical || !logical_is_mapped(logical))
		return open_physical(&storage->disks, name, image);
	if (input)
		return share(input->image, image);
	TRY(storage_open_logical(storage, logical, &kept));
	return share(kept, image);
}

struct storage storage_of(struct inputs *inputs, const struct bootargs *args)
{
	static const struct disks_ops ops = { .wait = look_for, .open = open_physical };

	return (struct storage){ .disks = { &ops }, .inputs = inputs, .args = args };
}

void storage_close(struct storage *storage)
{
	image_close(&storage->made_super);
	while (storage->opened.count)
		image_close(&storage->opened.items[--storage->opened.count]);
	vec_free(&storage->opened);
	pending_close(&storage->pending);
	buf_free(&storage->made_metadata);
	super_free(&storage->super);
	arena_free(&storage->arena);
}
