/* The id in the header of a boot image of version 0 to 2, which some bootloaders check. */
#pragma once

#include "ramdisk/bootimg/boot_image.h"

/* Fills in the id of a header that is otherwise complete. */
void boot_id_update(const struct boot_image *boot, uint8_t *header);
/*
 * For an image that was read: the recipe of its id, and false if none gives it. With no id, or one
 * of zeros, that is AOSP's.
 */
bool boot_id_find_recipe(const struct boot_image *boot, enum boot_id_recipe *recipe);
