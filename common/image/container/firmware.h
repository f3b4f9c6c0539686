/*
 * Firmware as vendors ship it: archives, compressed files, payloads and the pieces of sparse files,
 * nested in any way and told by content. A set lists the images in them, and unpacks one only when
 * it is opened. A zeroed set is empty; it owns all that it hands out until firmware_close.
 */
#pragma once

#include "common/codec/codec.h"
#include "common/image/container/payload.h"

#define FIRMWARE_MAX_DEPTH 8U
#define FIRMWARE_MAX_FILES 65536U
#define FIRMWARE_MAX_IMAGE_SIZE (64 * GIB)
#define FIRMWARE_MAX_TOTAL_SIZE (256 * GIB)
/* An image up to this size is worth verifying as a whole even if only a part is wanted. */
#define FIRMWARE_QUICK_CHECK_SIZE (128 * MIB)

struct member {
	const char *path;   /* such as "ota.zip/payload.bin/boot.img", which can be an argument */
	const char *file;   /* the last name in it, less what marks compression or a piece */
	const char *origin; /* the file that the user gave */
	bool inside;        /* an archive or a payload holds it */
	bool named;         /* the user named it, and not what holds it */
	bool wrapped;       /* it is more than the file at `origin`, raw or sparse */
	bool has_tables;    /* it starts like a super or a GPT disk */
	bool is_sparse;
	uint64_t stored_end; /* once a sparse file is open: the end of the last data in it */

	/* The rest is the set's own. */
	struct image *image;
	struct error *fault;
	bool opened;
	VEC(struct image *) layers;   /* from which `image` is unpacked */
	enum compression compression; /* that is yet to be undone */
	struct {
		uint64_t size;
		uint32_t block_size;
		bool starts_late;
	} sparse;
	VEC(struct member *) pieces; /* the other files of a split sparse file */
	struct member *transfer_list;
};

struct firmware {
	VEC_FIELDS(struct member *);
	VEC(struct payload *) payloads;
	VEC(struct image *) tars;

	struct arena arena;
	VEC(struct image *) opened;
	VEC(struct member *) made;
	uint64_t given_size, unpacked_size, total_size;
};

/* A file, or a file inside one, as "factory.zip/boot.img". */
MUST_CHECK struct error *firmware_add(struct firmware *firmware, const char *path);
/* The same for an image, which the set takes over even if this fails. */
MUST_CHECK struct error *firmware_add_image(struct firmware *firmware, struct image *image);
/* Joins the files that make one image. Call it once, after the last has been added. */
MUST_CHECK struct error *firmware_finish(struct firmware *firmware);
void firmware_close(struct firmware *firmware);

/* The image is expanded, and belongs to the set. Not thread-safe. */
MUST_CHECK struct error *member_open(struct firmware *firmware, struct member *member,
				     struct image **image);
/* Verifies the checksums that cover the whole of an open member. */
MUST_CHECK struct error *member_check(const struct member *member);
/* Writes an open member to the empty `out`, and verifies it. */
MUST_CHECK struct error *member_copy(const struct member *member, struct output *out);

/* Whether it is, by its name or its start, a partition's image and no script or text. */
bool member_is_image(const struct member *member);
/* Whether `name` is its file's, with or without the extension. */
bool member_is_called(const struct member *member, const char *name);
/* Also by a name with a slot's suffix. None leaves *member NULL; two are "member-ambiguous". */
MUST_CHECK struct error *firmware_find(const struct firmware *firmware, const char *name,
				       struct member **member);
/* The fault "member-not-found", with the names of those that there are. */
MUST_CHECK struct error *firmware_lacks(const struct firmware *firmware, const char *path,
					const char *name);

/*
 * What a verb that reads one image opens it with. Of several in an archive it takes the first of
 * `defaults`, which ends with NULL, and says so. The caller closes the image.
 */
MUST_CHECK struct error *firmware_open_image(const char *path, const char *const *defaults,
					     struct image **image);
/* For contents that may themselves be compressed: a file that exists is only expanded if sparse. */
MUST_CHECK struct error *firmware_open_contents(const char *path, struct image **image);
/* The file that such an image was unpacked from, or NULL if it is that file itself. */
const char *firmware_image_origin(const struct image *image);
