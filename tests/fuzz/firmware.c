/* The input as a package: archives, compression, payloads, transfer lists and sparse pieces. */
#include "common/image/container/firmware.h"
#include "common/image/container/archive.h"
#include "common/image/offline/dhtb.h"

static struct error *read_member(struct firmware *firmware, struct member *member)
{
	AUTO(buf_free) struct buf start = { 0 };
	struct image *image;
	struct dhtb dhtb;

	TRY(member_open(firmware, member, &image));
	TRY(image_load(image, 0, MIN(image->size, MIB), &start));
	if (image->size > 4 * MIB)
		return NULL;
	TRY(member_check(member));
	TRY(dhtb_read(image, &dhtb));
	return dhtb.present ? dhtb_verify(&dhtb, image) : NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* As if most of the allowance were spent, so that no input unpacks for long. */
	AUTO(firmware_close)
	struct firmware firmware = { .total_size = FIRMWARE_MAX_TOTAL_SIZE - 64 * MIB };
	struct image *image = NULL;
	AUTO(error_release)
	struct error *error = image_from_memory("input", data, size, &image)
		?: firmware_add_image(&firmware, image) ?: firmware_finish(&firmware);

	for (size_t i = 0; !error && i < firmware.count; i++)
		error_free(read_member(&firmware, firmware.items[i]));
	vec_each(tar, &firmware.tars)
		error_free(archive_check_odin(*tar));
	return 0;
}
