/* What the files of firmware.h share. */
#pragma once

#include "common/image/container/firmware.h"

#define PIECE_MARK "sparsechunk"
#define DATA_SUFFIX ".new.dat"
#define LIST_SUFFIX ".transfer.list"

/* Takes over `image`, even if it fails. NULL is fine. */
MUST_CHECK struct error *firmware_keep(struct firmware *firmware, struct image *image);
/* Replaces the member's image with what that unpacks to. */
MUST_CHECK struct error *member_unpack(struct firmware *firmware, struct member *member,
				       enum compression compression);
/* How much the set may still unpack. */
uint64_t firmware_allowance(const struct firmware *firmware);
/* Counts an image's size against the limits; `unpacked` if reading it takes decompression. */
MUST_CHECK struct error *firmware_count(struct firmware *firmware, const char *name, uint64_t size,
					bool unpacked);
/* The error for a name that fits both. */
MUST_CHECK struct error *members_ambiguous(const char *name, const struct member *a,
					   const struct member *b);
/* Keeps of the members from `first` on those that a path inside `file` names. */
MUST_CHECK struct error *firmware_select(struct firmware *firmware, size_t first, const char *file,
					 const char *path);

/* Moves each later piece of a split sparse file from the list to its first piece. */
MUST_CHECK struct error *pieces_group(struct firmware *firmware);
/* Replaces the member's image with that of all its pieces, which are expanded. */
MUST_CHECK struct error *pieces_join(struct firmware *firmware, struct member *member);

/* Likewise gives each NAME.new.dat of a block-based OTA package its NAME.transfer.list. */
MUST_CHECK struct error *transfer_group(struct firmware *firmware);
MUST_CHECK struct error *transfer_apply(struct firmware *firmware, struct member *member);
