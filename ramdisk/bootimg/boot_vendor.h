/* What vendors add to a boot image, and what an edit does to it. */
#pragma once

#include "ramdisk/bootimg/boot_file.h"

/* Fills the empty `out` with the edited image, with the old one's id recipe, and a kernel in the
 * old one's wrapper. */
MUST_CHECK struct error *boot_vendor_write(const struct boot_image *old,
					   const struct boot_image *edited, struct buf *out);
/* Warns of each signature, and of unknown data, that the edit keeps but cannot make again. */
void boot_vendor_warn(const struct boot_file *file, const struct boot_edit *edit, const char *path);
/* Makes the file's DHTB block suit `contents`, in which the boot image has `boot_size` bytes. */
MUST_CHECK struct error *boot_vendor_renew_dhtb(const struct boot_file *file, struct buf *contents,
						uint64_t boot_size, struct dhtb *dhtb);
