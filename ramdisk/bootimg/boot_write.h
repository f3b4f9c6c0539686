/* Makes the bytes of a boot image. */
#pragma once

#include "ramdisk/bootimg/boot_image.h"

/*
 * Fills the empty `out` with what mkbootimg would write. Bytes of `stored_header` that belong to
 * no field are kept. A section whose data is not NULL counts as given even if it is empty.
 */
MUST_CHECK struct error *boot_image_write(const struct boot_image *boot, struct buf *out);
/* Whether the two would be written alike. */
bool boot_image_equal(const struct boot_image *a, const struct boot_image *b);
