/* Keeps what a set opens and unpacks, and counts it against the set's limits. */
#include "common/image/container/members.h"
#include "common/image/container/unpacked.h"

/*
 * zstd, the best of these formats that is used for images, shrinks zeros about 32,000 times. Only
 * bzip2, or one compression inside another, does better.
 */
#define FREE_SIZE GIB
#define MAX_RATIO 40000U

struct error *firmware_keep(struct firmware *firmware, struct image *image)
{
	struct error *error = image ? vec_push(&firmware->opened, image) : NULL;

	if (error)
		image_close(&image);
	return error;
}

uint64_t firmware_allowance(const struct firmware *firmware)
{
	uint64_t most = FREE_SIZE + MIN(firmware->given_size, FIRMWARE_MAX_TOTAL_SIZE) * MAX_RATIO;

	return MIN(most - MIN(most, firmware->unpacked_size), FIRMWARE_MAX_IMAGE_SIZE);
}

struct error *firmware_count(struct firmware *firmware, const char *name, uint64_t size,
			     bool unpacked)
{
	uint64_t most = MIN(unpacked ? firmware_allowance(firmware) : FIRMWARE_MAX_IMAGE_SIZE,
			    FIRMWARE_MAX_TOTAL_SIZE - firmware->total_size);

	if (size > most)
		return unpacked_too_large(&(struct image){ .name = name }, most);
	firmware->total_size += size;
	firmware->unpacked_size += unpacked ? size : 0;
	return NULL;
}

struct error *member_unpack(struct firmware *firmware, struct member *member,
			    enum compression compression)
{
	struct image *plain = NULL;

	TRY(unpacked_open(member->image, compression, firmware_allowance(firmware), &plain));
	TRY(firmware_keep(firmware, plain));
	TRY(vec_push(&member->layers, member->image));
	member->image = plain;
	return firmware_count(firmware, member->path, plain->size, true);
}
