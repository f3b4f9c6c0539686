/* What lies in an unpacked image's directory without being named by its manifest. */
#pragma once

#include "ramdisk/bootimg/boot_file.h"
#include "ramdisk/edit/manifest.h"

/*
 * Adds to the manifest each part that the original lacked and that now lies there under the name
 * that `unpack` would give it. Anything else but `output` draws a warning.
 */
MUST_CHECK struct error *strays_adopt(struct manifest *manifest, const struct boot_file *original,
				      const char *dir, const char *output);
