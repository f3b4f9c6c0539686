/*
 * The directories, links and files of an ext4, erofs, f2fs or squashfs image, read without mounting
 * it. Whatever else it meets, damage included, is the fault TREE_UNREADABLE. It borrows the image.
 */
#pragma once

#include "common/image/image.h"
#include "common/map.h"
#include "common/tree.h"

/* A zeroed one is closed. An open one must not move in memory. */
struct filesystem {
	struct image *image;
	const struct filesystem_kind *kind;
	void *state;     /* the kind's own, in the arena */
	uint64_t budget; /* how much may still be read, which bounds the time that loops can take */
	uint64_t root;
	uint32_t block_size;
	struct arena arena;
	struct map by_path; /* what has been looked up or listed */
};

/* `type` is as fs_probe gives it. Close the filesystem even if this fails. */
MUST_CHECK struct error *filesystem_open(struct filesystem *fs, struct image *image,
					 const char *type);
void filesystem_close(struct filesystem *fs);
struct tree filesystem_tree(struct filesystem *fs);

/* These two take such a tree, and a path with no link. The caller closes the image. */
MUST_CHECK struct error *filesystem_mode(const struct tree *tree, const char *path, uint32_t *mode);
MUST_CHECK struct error *filesystem_open_file(const struct tree *tree, const char *path,
					      struct image **image);
