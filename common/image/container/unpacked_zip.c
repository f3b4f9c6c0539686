/* A zip entry's data, and its CRC. */
#include "common/codec/crc.h"
#include "common/image/container/unpacked.h"

#define DESCRIPTOR_MAGIC 0x08074b50U

struct stored {
	struct image image;
	struct image *source;
	struct zip_data entry;
};

struct error *unpacked_check_zip(struct image *source, const struct zip_data *entry, uint64_t end,
				 uint32_t crc)
{
	uint32_t after[2] = { htole32(entry->crc) };

	if (entry->crc_follows)
		TRY(image_read(source, end, after, sizeof(after)));
	if (le32toh(after[0]) == crc ||
	    (entry->crc_follows && le32toh(after[0]) == DESCRIPTOR_MAGIC &&
	     le32toh(after[1]) == crc))
		return NULL;

	struct error *error = container_damaged("%s fails its CRC in the zip file", source->name);

	error_fix(error, "download or copy the file again");
	return error;
}

static struct error *read_stored(struct image *image, uint64_t offset, void *data, size_t size)
{
	return image_read(CONTAINER_OF(image, struct stored, image)->source, offset, data, size);
}

static struct error *check_stored(struct image *image)
{
	struct stored *stored = CONTAINER_OF(image, struct stored, image);
	uint32_t crc;

	TRY(image_crc32(image, &crc));
	return unpacked_check_zip(stored->source, &stored->entry, image->size, crc);
}

struct error *unpacked_open_stored(struct image *source, const struct zip_data *entry,
				   struct image **image)
{
	static const struct image_ops ops = { .read = read_stored, .check = check_stored };

	TRY(image_check_range(source, 0, entry->size));

	struct stored *stored =
		TRY_ALLOC(image_alloc(sizeof(*stored), &ops, source->name, entry->size));

	stored->source = source;
	stored->entry = *entry;
	*image = &stored->image;
	return NULL;
}
