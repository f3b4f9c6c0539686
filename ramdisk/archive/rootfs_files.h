/* The part of a rootfs that stands for the kernel's filesystem. */
#pragma once

#include "ramdisk/archive/rootfs.h"

/* Makes what is there before any ramdisk is unpacked. */
MUST_CHECK struct error *rootfs_files_start(struct rootfs *rootfs);
/* Does what the kernel does with the entries of one archive. */
MUST_CHECK struct error *rootfs_files_add(struct rootfs *rootfs, const struct rootfs_layer *layer,
					  size_t archive);
void rootfs_files_free(struct rootfs *rootfs);
