/* The input as a boot image. Whatever can be read and written must read back the same. */
#include "ramdisk/bootimg/arch.h"
#include "ramdisk/bootimg/boot_write.h"

static struct error *read_bytes(struct boot_image *boot, const uint8_t *data, size_t size)
{
	AUTO(image_close) struct image *image = NULL;

	TRY(image_from_memory("input", data, size, &image));
	return boot_image_read(boot, image);
}

static struct error *round_trip(const uint8_t *data, size_t size)
{
	AUTO(boot_image_free) struct boot_image boot = { 0 };
	AUTO(boot_image_free) struct boot_image again = { 0 };
	AUTO(buf_free) struct buf written = { 0 };

	TRY(read_bytes(&boot, data, size));
	arch_of_kernel(boot.sections[BOOT_KERNEL]);
	TRY(boot_image_write(&boot, &written));
	if (read_bytes(&again, written.data, written.size) || !boot_image_equal(&boot, &again))
		abort();
	return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	error_free(round_trip(data, size));
	return 0;
}
