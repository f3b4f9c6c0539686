/* A boot image as its file holds it: with trailing data, padding to a partition, an AVB footer. */
#pragma once

#include "avb/vbmeta.h"
#include "common/image/offline/dhtb.h"
#include "ramdisk/bootimg/boot_image.h"

/* It owns everything that it points to. */
struct boot_file {
	struct image *image;
	struct boot_image
		boot; /* of BOOT_KIND_UNKNOWN if it is a dtbo table, or only has a footer */
	struct avb_footer footer;
	struct dhtb dhtb;
	struct span trailer;     /* what follows the last section, less padding and footer */
	uint64_t partition_size; /* 0 unless a footer or padding shows it */
};

struct boot_edit {
	const struct boot_image *boot;
	struct span trailer;
	uint64_t partition_size; /* 0 keeps the file's */
	const char *key_path;    /* to sign the footer with, or NULL */
};

/*
 * `file` starts zeroed. `defaults` are as for firmware_open_image. Call boot_file_close whether or
 * not this succeeds.
 */
MUST_CHECK struct error *boot_file_open(struct boot_file *file, const char *path,
					const char *const *defaults);
void boot_file_close(struct boot_file *file);
/* Checks a footer's hash against the contents. `vbmeta` starts zeroed; the caller frees it. */
MUST_CHECK struct error *boot_file_verify(const struct boot_file *file, struct vbmeta *vbmeta);

/*
 * Writes the edited image to `path`, with the file's padding and a new footer. If the edit changes
 * nothing, neither does a byte. A result that outgrows the partition is "image-too-large".
 */
MUST_CHECK struct error *boot_file_save(const struct boot_file *file, const struct boot_edit *edit,
					const char *path);
