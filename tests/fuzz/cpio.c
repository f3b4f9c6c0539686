/* The input as a ramdisk: its compression, its archives and the files that they make. */
#include "ramdisk/archive/initramfs_write.h"
#include "ramdisk/archive/rootfs.h"

static void check_round_trip(const struct cpio *cpio)
{
	AUTO(buf_free) struct buf written = { 0 };
	AUTO(vec_free) struct cpio again = { 0 };

	if (initramfs_pack(cpio, COMPRESSION_NONE, &written))
		abort();
	struct span input = { written.data, written.size };

	if (cpio_parse(&input, &again) || input.size || !cpio_equal(cpio, &again))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct boot_ramdisk ramdisk = { .data = { data, size }, .name = "" };
	const struct boot_image image = { .name = "input", .ramdisks = { &ramdisk, 1, 1 } };
	const struct boot_image *images = &image;
	AUTO(rootfs_free) struct rootfs rootfs = { 0 };
	AUTO(error_release) struct error *error = rootfs_load(&rootfs, &images, 1, true);
	struct tree tree = rootfs_tree(&rootfs);

	if (error)
		return 0;
	vec_each(archive, &rootfs.layers.items[0]->initramfs.archives) {
		check_round_trip(&archive->cpio);
		vec_each(entry, &archive->cpio)
			tree_has(&tree, entry->path);
	}
	return 0;
}
