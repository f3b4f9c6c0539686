/*
 * Replaces what follows the contents of a user's image: a raw file, a sparse file or a block
 * device. Nothing is written before avb_edit_commit. Close an edit even if opening it failed.
 */
#pragma once

#include "avb/sign/footer_renew.h"

/* Bytes that the new image has at `offset`. */
struct avb_part {
	uint64_t offset;
	struct image *image;
};

/* The new image is the old one's first `keep` bytes, then the parts, with zeros between. */
struct avb_edit {
	const char *path;
	struct image *image;
	struct avb_footer footer; /* the old one */
	uint32_t block_size;
	bool is_device;

	uint64_t keep;
	uint64_t size;
	VEC(struct avb_part) parts;
	bool ends_in_footer;
};

/* At first `keep` and `size` are the size of the contents, less any old footer. An
 * `image` that is set already is taken for the file's. */
MUST_CHECK struct error *avb_edit_open(struct avb_edit *edit, const char *path);
/* Checks a size that the user asked for. */
MUST_CHECK struct error *avb_edit_check_partition_size(const struct avb_edit *edit, uint64_t size);
/* Parts are added in order of offset. This one takes over the image, even if it fails. */
MUST_CHECK struct error *avb_edit_add(struct avb_edit *edit, uint64_t offset, struct image **image);
/* These borrow their bytes. The tail is finished here, and sets the new size. */
MUST_CHECK struct error *avb_edit_add_bytes(struct avb_edit *edit, uint64_t offset,
					    const void *data, size_t size);
MUST_CHECK struct error *avb_edit_add_tail(struct avb_edit *edit, struct avb_tail *tail,
					   uint64_t original_size);
/* The first `size` bytes of the new image as it stands, for the caller to close. */
MUST_CHECK struct error *avb_edit_preview(const struct avb_edit *edit, uint64_t size,
					  struct image **preview);
/* Changes the image, or with `output_path` writes the result there instead. */
MUST_CHECK struct error *avb_edit_commit(struct avb_edit *edit, const char *output_path);
void avb_edit_close(struct avb_edit *edit);
