/* Opens one member of a package, for a verb that reads a single image. */
#include <errno.h>

#include "common/image/container/members.h"
#include "common/image/offline/sparse.h"
#include "common/log.h"

struct chosen {
	struct image image;
	struct firmware firmware;
	struct member *member;
};

static struct error *choose(struct chosen *chosen, const char *path, const char *const *defaults)
{
	struct firmware *firmware = &chosen->firmware;

	if (firmware->count == 1) {
		chosen->member = firmware->items[0];
		return NULL;
	}
	if (firmware->count && firmware->items[0]->named)
		return members_ambiguous(path, firmware->items[0], firmware->items[1]);
	for (; defaults && *defaults && !chosen->member; defaults++)
		TRY(firmware_find(firmware, *defaults, &chosen->member));
	if (chosen->member) {
		log_info("reading %s; for another image, give %s/NAME", chosen->member->path, path);
		return NULL;
	}

	struct error *error = firmware_lacks(firmware, path, "one obvious image for this command");

	error_fix(error, "name the image, as %s/NAME", path);
	return error;
}

static struct error *read_chosen(struct image *image, uint64_t offset, void *data, size_t size)
{
	return image_read(CONTAINER_OF(image, struct chosen, image)->member->image, offset, data,
			  size);
}

static void release_chosen(struct image *image)
{
	firmware_close(&CONTAINER_OF(image, struct chosen, image)->firmware);
}

static const struct image_ops chosen_ops = { .read = read_chosen, .release = release_chosen };

struct error *firmware_open_image(const char *path, const char *const *defaults,
				  struct image **image)
{
	struct chosen *chosen = TRY_ALLOC(image_alloc(sizeof(*chosen), &chosen_ops, path, 0));
	AUTO(image_close) struct image *made = &chosen->image;
	struct image *inner;

	TRY(firmware_add(&chosen->firmware, path));
	TRY(firmware_finish(&chosen->firmware));
	TRY(choose(chosen, path, defaults));
	if (!chosen->member->wrapped)
		return sparse_open(path, image);
	TRY(member_open(&chosen->firmware, chosen->member, &inner));
	if (inner->size <= FIRMWARE_QUICK_CHECK_SIZE)
		TRY(member_check(chosen->member));
	made->name = chosen->member->path;
	made->size = inner->size;
	*image = TAKE(made);
	return NULL;
}

struct error *firmware_open_contents(const char *path, struct image **image)
{
	return access(path, F_OK) && errno == ENOTDIR ? firmware_open_image(path, NULL, image)
						      : sparse_open(path, image);
}

const char *firmware_image_origin(const struct image *image)
{
	return image->ops == &chosen_ops ? ((const struct chosen *)image)->member->origin : NULL;
}
