/* Reads a filesystem image within a budget, so that loops in a damaged one end. */
#include "fsmount/files/filesystem.h"

#define LEAST_COST 4096U

struct error *filesystem_unreadable(const struct filesystem *fs, const char *what)
{
	return error_fault(TREE_UNREADABLE, "%s: cannot read %s", fs->image->name, what);
}

struct error *filesystem_spend(struct filesystem *fs, uint64_t size)
{
	if (MAX(size, LEAST_COST) > fs->budget)
		return filesystem_unreadable(fs, "more than 256 MiB of directories and files");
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
