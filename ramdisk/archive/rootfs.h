/*
 * The files that /init starts among: ramdisks laid over each other as the bootloader and the
 * kernel would, with a record of what supplied each path.
 */
#pragma once

#include "common/tree.h"
#include "ramdisk/archive/initramfs.h"
#include "ramdisk/bootimg/boot_image.h"

/* One ramdisk of one image. */
struct rootfs_layer {
	const char *name; /* "boot.img", or "vendor_boot.img fragment 1 (dlkm)" */
	const struct boot_image *image;
	size_t index; /* in image->ramdisks */
	struct initramfs initramfs;
};

/* A file, directory, link or node. Hard links share one. */
struct rootfs_file {
	const struct cpio_entry *entry;   /* what wrote it last: mode, owner and contents */
	const struct rootfs_layer *layer; /* NULL for what the kernel itself supplies */
	size_t archive;                   /* in layer->initramfs.archives */
};

/* A zeroed one is ready to load. It borrows the images, and owns all else. */
struct rootfs {
	struct arena arena;
	VEC(struct rootfs_layer *) layers; /* in the order loaded */
	/*
	 * Why the kernel would stop unpacking ("ramdisk-..."), or why the bootloader would refuse
	 * a wrapper. The files that we can read are there all the same.
	 */
	VEC(struct error *) faults;
	/*
	 * Paths that the kernel drops without a word, mostly as their directory does not exist yet.
	 */
	struct strvec dropped;
	/* Set it before loading to spare unpacking what was just packed; it is borrowed. */
	const struct initramfs_packed *packed;
	VEC(struct rootfs_node *) nodes; /* the first is the root */
};

/*
 * Loads vendor_boot images first and then the others, each group in the order given. The caller
 * leaves out an image that the bootloader would, such as recovery in a normal boot. Fragments of
 * the recovery type are loaded only if `recovery`. Call rootfs_free whether or not this succeeds.
 */
MUST_CHECK struct error *rootfs_load(struct rootfs *rootfs, const struct boot_image *const *images,
				     size_t count, bool recovery);
void rootfs_free(struct rootfs *rootfs);
/* Logs each of the faults as a warning. */
void rootfs_warn(const struct rootfs *rootfs);

/* NULL if the path is absent. A link in the last place is followed only if `follow`. */
const struct rootfs_file *rootfs_find(const struct rootfs *rootfs, const char *path, bool follow);
/* Valid for as long as `rootfs`. */
struct tree rootfs_tree(const struct rootfs *rootfs);
