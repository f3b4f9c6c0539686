/* Looks paths up in a filesystem image, whatever its kind. */
#include "fsmount/files/filesystem.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/str.h"

#define READ_BUDGET (256 * MIB)
#define MAX_DIR_SIZE ((size_t)(8 * MIB))

struct dir {
	struct buf data;
	struct dir_entries entries;
};

static void dir_free(struct dir *dir)
{
	buf_free(&dir->data);
	vec_free(&dir->entries);
}

static struct error *load(struct filesystem *fs, const struct inode *inode, size_t limit,
			  struct buf *out)
{
	if (inode->size > limit)
		return filesystem_unreadable(fs, "a directory over 8 MiB, or a link over 4 KiB");
	if (!inode->size)
		return NULL;
	TRY(filesystem_spend(fs, inode->size));
	return fs->kind->read(fs, inode, TRY_ALLOC(buf_extend(out, (size_t)inode->size)));
}

static struct error *load_dir(struct filesystem *fs, const struct inode *inode, struct dir *dir)
{
	TRY(load(fs, inode, MAX_DIR_SIZE, &dir->data));
	for (size_t at = 0; at < dir->data.size; at += fs->block_size) {
		struct span block = { dir->data.data + at,
				      MIN(fs->block_size, dir->data.size - at) };

		TRY(fs->kind->entries(fs, block, &dir->entries));
	}
	return NULL;
}

/* Replaces a directory's inode with that of its entry, or with zeros if it has none such. */
static struct error *descend(struct filesystem *fs, struct inode *inode, struct span name)
{
	AUTO(dir_free) struct dir dir = { 0 };

	if (S_ISDIR(inode->mode))
		TRY(load_dir(fs, inode, &dir));
	*inode = (struct inode){ 0 };
	vec_each(entry, &dir.entries)
		if (span_equal(entry->name, name))
			return fs->kind->inode(fs, entry->inode, inode);
	return NULL;
}

static struct filesystem *filesystem_of(const struct tree *tree)
{
	return (struct filesystem *)tree->context;
}

static struct error *find(const struct tree *tree, const char *path, struct inode *inode)
{
	struct filesystem *fs = filesystem_of(tree);

	TRY(fs->kind->inode(fs, fs->root, inode));
	if (!S_ISDIR(inode->mode))
		return filesystem_unreadable(fs, "its root directory");
	while (*(path += strspn(path, "/"))) {
		struct span name = { (const uint8_t *)path, strcspn(path, "/") };

		TRY(descend(fs, inode, name));
		path += name.size;
	}
	return NULL;
}

struct error *filesystem_mode(const struct tree *tree, const char *path, uint32_t *mode)
{
	struct inode inode;

	TRY(find(tree, path, &inode));
	*mode = inode.mode;
	return NULL;
}

static struct error *kind_of(const struct tree *tree, const char *path, enum tree_kind *kind)
{
	uint32_t mode = 0;

	TRY(filesystem_mode(tree, path, &mode));
	*kind = !mode           ? TREE_ABSENT
		: S_ISREG(mode) ? TREE_FILE
		: S_ISDIR(mode) ? TREE_DIR
		: S_ISLNK(mode) ? TREE_LINK
				: TREE_OTHER;
	return NULL;
}

static struct error *read_file(const struct tree *tree, const char *path, size_t limit,
			       struct buf *out)
{
	struct inode inode;

	TRY(find(tree, path, &inode));
	if (inode.size > limit)
		return error_code(EFBIG, "%s", path);
	return load(filesystem_of(tree), &inode, limit, out);
}

static struct error *list_dir(const struct tree *tree, const char *path, struct arena *arena,
			      struct strvec *names)
{
	AUTO(dir_free) struct dir dir = { 0 };
	struct inode inode;

	TRY(find(tree, path, &inode));
	TRY(load_dir(filesystem_of(tree), &inode, &dir));
	vec_each(entry, &dir.entries) {
		const char *name = TRY_ALLOC(arena_copy(arena, entry->name.data, entry->name.size));

		if (!str_equal(name, ".") && !str_equal(name, ".."))
			TRY(vec_push(names, name));
	}
	return NULL;
}

static struct error *link_target(const struct tree *tree, const char *path, char *out)
{
	AUTO(buf_free) struct buf target = { 0 };
	struct inode inode;

	TRY(find(tree, path, &inode));
	TRY(load(filesystem_of(tree), &inode, PATH_MAX - 1, &target));
	return str_format(out, PATH_MAX, "%s", buf_text(&target));
}

struct error *filesystem_open(struct filesystem *fs, struct image *image, const char *type)
{
	static const struct filesystem_kind *const kinds[] = { &filesystem_ext4,
							       &filesystem_erofs };

	*fs = (struct filesystem){ .image = image, .budget = READ_BUDGET };
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (str_equal(type, kinds[i]->type))
			fs->kind = kinds[i];
	return fs->kind ? fs->kind->start(fs)
			: filesystem_unreadable(fs, type ?: "a filesystem of unknown type");
}

struct tree filesystem_tree(struct filesystem *fs)
{
	static const struct tree_ops ops = { kind_of, read_file, list_dir, link_target };

	return (struct tree){ &ops, fs };
}
