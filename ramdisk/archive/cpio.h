/* Archives in cpio's newc format, as lists of entries. */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/image/image.h"

#define CPIO_MAX_ENTRIES 250000
#define CPIO_PERMISSIONS 07777U

/* The strings and bytes are borrowed. */
struct cpio_entry {
	const char *path; /* as stored: it may be absolute, or hold ".." */
	uint32_t mode;    /* with the S_IFMT bits */
	uint32_t uid;
	uint32_t gid;
	uint32_t mtime;
	uint32_t major; /* of a device node */
	uint32_t minor;
	uint32_t hard_link; /* entries that share a number, 1 to CPIO_MAX_ENTRIES, are one file */
	struct span data;   /* a file's contents under each of its names, or a link's target */
};

/* Free it with vec_free. */
struct cpio {
	VEC_FIELDS(struct cpio_entry);
};

/* Whether the data starts like a cpio archive of any ASCII kind. */
bool cpio_detect(struct span data);
/*
 * Appends the entries of the archive that `*input` starts with, and moves `*input` past its
 * trailer. As in the kernel, an archive may also just end after an entry.
 */
MUST_CHECK struct error *cpio_parse(struct span *input, struct cpio *cpio);
bool cpio_equal(const struct cpio *a, const struct cpio *b);

/*
 * The archive, whose bytes depend only on the entries, of at most COMPRESSION_MAX_SIZE. The image
 * borrows them, and the caller closes it.
 */
MUST_CHECK struct error *cpio_open(const struct cpio *cpio, struct image **image);
MUST_CHECK struct error *cpio_crc(const struct cpio *cpio, uint32_t *crc);
