/* An image as a directory of files and a manifest, and back. Neither direction needs root. */
#pragma once

#include "ramdisk/bootimg/boot_file.h"
#include "ramdisk/edit/manifest.h"

/* `dir` must be empty or absent. With `raw`, each ramdisk stays one file. */
MUST_CHECK struct error *unpack_image(const struct boot_file *file, const char *dir, bool raw);
/* `settings` gives the key and the partition's size; its other members are not used. */
MUST_CHECK struct error *repack_image(const char *dir, struct boot_edit settings, const char *path);
/* "ramdisk", or for a fragment "ramdisk-1-dlkm"; NULL when memory runs out. */
const char *unpack_ramdisk_name(const struct boot_image *boot, size_t index, struct arena *arena);
