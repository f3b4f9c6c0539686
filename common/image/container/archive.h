/* The files of a zip or tar archive, listed by libarchive and then read at any offset. */
#pragma once

#include "common/arena.h"
#include "common/image/container/unpacked.h"

enum archive_kind {
	ARCHIVE_KIND_NONE,
	ARCHIVE_KIND_ZIP,
	ARCHIVE_KIND_TAR
};

struct archive_file {
	const char *name;   /* as stored, so it may be absolute or hold ".." */
	const char *unread; /* why it cannot be opened, or NULL */
	uint64_t offset;    /* of its data */
	struct zip_data data;
	const struct image_extent *extents; /* of a tar's file; they borrow the archive */
	size_t extent_count;
};

/* Free it with vec_free. */
struct archive_files {
	VEC_FIELDS(struct archive_file);
};

enum archive_kind archive_detect(struct span start);
/* Appends all but directories. More than `most` entries are "container-too-large". */
MUST_CHECK struct error *archive_list(struct image *archive, enum archive_kind kind, size_t most,
				      struct arena *arena, struct archive_files *files);
/* The caller closes *image and then *below, which may be NULL. They borrow the archive. */
MUST_CHECK struct error *archive_open_file(struct image *archive, const struct archive_file *file,
					   const char *name, struct image **below,
					   struct image **image);
/* Verifies the MD5 sum that Samsung's Odin finds after a tar's end, if there is one. */
MUST_CHECK struct error *archive_check_odin(struct image *tar);
