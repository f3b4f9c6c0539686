/* Gives the ramdisk's memory back, by deleting its files once the root has moved elsewhere. */
#pragma once

#include <sys/types.h>

#include "common/mounts.h"

/*
 * A descriptor for the root, if that is the kernel's own ramdisk and this is the machine's init;
 * otherwise -1. Any other root, even a tmpfs, is someone's files.
 */
int ramdisk_hold(const struct mounts *mounts);
/*
 * Closes *ramdisk. It deletes nothing while the root is still on it, and never crosses a mount. The
 * file whose inode is `spared` stays, unless that is 0.
 */
void ramdisk_free(int *ramdisk, ino_t spared);
