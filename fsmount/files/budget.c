/* Reads a filesystem image within a budget, so that loops in a damaged one end. */
#include "fsmount/files/kind.h"

#define LEAST_COST 4096U
#define MAX_DIR_SIZE (8 * MIB)

struct error *filesystem_unreadable(const struct filesystem *fs, const char *what)
{
	return error_fault(TREE_UNREADABLE, "%s: cannot read %s", fs->image->name, what);
}

struct error *filesystem_spend(struct filesystem *fs, uint64_t size)
{
	if (MAX(size, LEAST_COST) > fs->budget)
		return filesystem_unreadable(fs, "more than 1 GiB of directories and files");
	fs->budget -= MAX(size, LEAST_COST);
	return NULL;
}

struct error *filesystem_read(struct filesystem *fs, uint64_t offset, void *data, size_t size)
{
	TRY(filesystem_spend(fs, size));
	if (!range_fits(offset, size, fs->image->size))
		return filesystem_unreadable(fs, "a block past its end");
	return image_read(fs->image, offset, data, size);
}

struct error *filesystem_load(struct filesystem *fs, const struct inode *inode, struct buf *out)
{
	AUTO(image_close) struct image *image = NULL;

	if (!inode->size)
		return NULL;
	TRY(filesystem_spend(fs, inode->size));

	AUTO(error_release)
	struct error *error =
		fs->kind->open(fs, inode, &image) ?: image_load(image, 0, inode->size, out);

	if (error_is(error, "image-truncated") || error_is(error, "image-overlap"))
		return filesystem_unreadable(fs, "a file whose blocks overlap or lie past the end");
	return TAKE(error);
}

struct error *filesystem_list_blocks(struct filesystem *fs, const struct inode *inode,
				     dir_block_reader *read, struct dir_entries *entries)
{
	AUTO(buf_free) struct buf data = { 0 };

	if (inode->size > MAX_DIR_SIZE)
		return filesystem_unreadable(fs, "a directory over 8 MiB");
	TRY(filesystem_load(fs, inode, &data));
	for (size_t at = 0; at < data.size; at += fs->block_size)
		TRY(read(fs, (struct span){ data.data + at, MIN(fs->block_size, data.size - at) },
			 entries));
	return NULL;
}

struct error *filesystem_add_entry(struct filesystem *fs, struct span name, uint64_t inode,
				   struct dir_entries *entries)
{
	return vec_push(entries,
			(struct dir_entry){ TRY_ALLOC(arena_copy(&fs->arena, name.data, name.size)),
					    inode });
}

struct error *filesystem_add_run(struct filesystem *fs, struct placed_runs *runs, uint64_t start,
				 uint64_t offset, uint64_t size)
{
	return placed_add(runs, start, (struct image_extent){ fs->image, offset, size });
}
