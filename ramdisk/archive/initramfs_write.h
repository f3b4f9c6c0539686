/* Turns archives back into the ramdisks of an image. */
#pragma once

#include "ramdisk/archive/initramfs.h"
#include "ramdisk/bootimg/boot_image.h"

/*
 * Sets the data of each of the image's ramdisks from `contents`, which has as many. An archive
 * that still has its stored bytes is copied; the others are packed, and from there on zeros are
 * put wherever the kernel needs them between archives. The bytes live in `packed`, which starts
 * zeroed.
 */
MUST_CHECK struct error *initramfs_write_all(const struct initramfs *const *contents,
					     struct boot_image *boot,
					     struct initramfs_packed *packed);
void initramfs_packed_free(struct initramfs_packed *packed);
/* Appends the entries as one compressed archive. */
MUST_CHECK struct error *initramfs_pack(const struct cpio *cpio, enum compression compression,
					struct buf *out);
