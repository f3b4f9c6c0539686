/* squashfs, through libsquashfs. An inode's number here is its place among those that were read. */
#include <sqfs/compressor.h>
#include <sqfs/data_reader.h>
#include <sqfs/dir.h>
#include <sqfs/dir_reader.h>
#include <sqfs/error.h>
#include <sqfs/inode.h>
#include <sqfs/io.h>
#include <sqfs/super.h>
#include <sys/stat.h>

#include "fsmount/files/kind.h"

#define MAX_FRAGMENTS (1U << 20)

struct squashfs {
	sqfs_file_t file;
	struct filesystem *fs;
	struct error *failure; /* of a read that the library asked for */
	sqfs_super_t super;
	sqfs_compressor_t *compressor;
	sqfs_dir_reader_t *dirs;
	sqfs_data_reader_t *data;
	VEC(sqfs_inode_generic_t *) inodes;
};

struct file {
	struct image image;
	struct squashfs *squashfs;
	const sqfs_inode_generic_t *inode;
};

static int read_at(sqfs_file_t *file, sqfs_u64 offset, void *data, size_t size)
{
	struct squashfs *self = CONTAINER_OF(file, struct squashfs, file);

	error_free(self->failure);
	self->failure = filesystem_read(self->fs, offset, data, size);
	return self->failure ? SQFS_ERROR_IO : 0;
}

static sqfs_u64 size_of(const sqfs_file_t *file)
{
	return ((const struct squashfs *)file)->fs->image->size;
}

static struct error *judge(struct squashfs *self, int status)
{
	if (status >= 0)
		return NULL;
	return TAKE(self->failure)
		       ?: filesystem_unreadable(self->fs,
						status == SQFS_ERROR_UNSUPPORTED
							? "squashfs with lzo or other such features"
							: "a damaged squashfs");
}

static struct error *keep_inode(struct squashfs *self,
				int (*get)(sqfs_dir_reader_t *, sqfs_inode_generic_t **))
{
	sqfs_inode_generic_t *inode = NULL;

	TRY(judge(self, get(self->dirs, &inode)));

	struct error *error = filesystem_spend(self->fs, inode->payload_bytes_available)
				      ?: vec_push(&self->inodes, inode);

	if (error)
		sqfs_free(inode);
	return error;
}

static struct error *start(struct filesystem *fs)
{
	struct squashfs *self = fs->state = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(*self)));
	sqfs_compressor_config_t config;

	self->file = (sqfs_file_t){ .read_at = read_at, .get_size = size_of };
	self->fs = fs;
	TRY(judge(self, sqfs_super_read(&self->super, &self->file)));
	if (self->super.fragment_entry_count > MAX_FRAGMENTS)
		return filesystem_unreadable(fs, "squashfs with over a million fragments");
	TRY(judge(self,
		  sqfs_compressor_config_init(&config, self->super.compression_id,
					      self->super.block_size, SQFS_COMP_FLAG_UNCOMPRESS)));
	TRY(judge(self, sqfs_compressor_create(&config, &self->compressor)));
	self->dirs =
		TRY_ALLOC(sqfs_dir_reader_create(&self->super, self->compressor, &self->file, 0));
	self->data = TRY_ALLOC(
		sqfs_data_reader_create(&self->file, self->super.block_size, self->compressor, 0));
	TRY(judge(self, sqfs_data_reader_load_fragment_table(self->data, &self->super)));
	return keep_inode(self, sqfs_dir_reader_get_root_inode);
}

static struct error *read_inode(struct filesystem *fs, uint64_t number, struct inode *inode)
{
	const sqfs_inode_generic_t *found = ((struct squashfs *)fs->state)->inodes.items[number];
	sqfs_u64 size = 0;

	if (S_ISLNK(found->base.mode))
		size = found->data.slink.target_size;
	else
		sqfs_inode_get_file_size(found, &size);
	*inode = (struct inode){ found->base.mode, size, .offset = number };
	return NULL;
}

static struct error *read_file(struct image *image, uint64_t offset, void *data, size_t size)
{
	const struct file *file = CONTAINER_OF(image, struct file, image);
	sqfs_s32 done = sqfs_data_reader_read(file->squashfs->data, file->inode, offset, data,
					      (sqfs_u32)size);

	return judge(file->squashfs,
		     done < 0 || (size_t)done == size ? done : SQFS_ERROR_CORRUPTED);
}

static struct error *open_data(struct filesystem *fs, const struct inode *inode,
			       struct image **image)
{
	static const struct image_ops ops = { .read = read_file };
	struct squashfs *self = fs->state;
	const sqfs_inode_generic_t *found = self->inodes.items[inode->offset];

	if (S_ISLNK(inode->mode))
		return image_from_memory(fs->image->name, found->extra, (size_t)inode->size, image);

	struct file *file =
		TRY_ALLOC(image_alloc(sizeof(*file), &ops, fs->image->name, inode->size));

	file->squashfs = self;
	file->inode = found;
	*image = &file->image;
	return NULL;
}

static void entry_release(sqfs_dir_entry_t **entry)
{
	sqfs_free(*entry);
}

static struct error *list(struct filesystem *fs, const struct inode *inode,
			  struct dir_entries *entries)
{
	struct squashfs *self = fs->state;

	TRY(judge(self,
		  sqfs_dir_reader_open_dir(self->dirs, self->inodes.items[inode->offset], 0)));
	for (;;) {
		AUTO(entry_release) sqfs_dir_entry_t *entry = NULL;
		int status = sqfs_dir_reader_read(self->dirs, &entry);

		if (status)
			return judge(self, status);
		TRY(keep_inode(self, sqfs_dir_reader_get_inode));
		TRY(filesystem_add_entry(fs, (struct span){ entry->name, (size_t)entry->size + 1 },
					 self->inodes.count - 1, entries));
	}
}

static void release(struct filesystem *fs)
{
	struct squashfs *self = fs->state;

	vec_each(inode, &self->inodes)
		sqfs_free(*inode);
	vec_free(&self->inodes);
	sqfs_destroy(self->data);
	sqfs_destroy(self->dirs);
	sqfs_destroy(self->compressor);
	error_free(self->failure);
}

const struct filesystem_kind filesystem_squashfs = { "squashfs", start, read_inode,
						     open_data,  list,  release };
