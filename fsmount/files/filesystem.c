/* Looks paths up in a filesystem image, whatever its kind, and reads each directory once. */
#include <errno.h>
#include <limits.h>
#include <sys/stat.h>

#include "common/str.h"
#include "fsmount/files/kind.h"

#define READ_BUDGET GIB
#define NODE_COST 1024U

struct node {
	const char *name;
	uint64_t number;
	bool known, listed;
	struct inode inode;
	struct node *children, *sibling;
};

static struct filesystem *filesystem_of(const struct tree *tree)
{
	return (struct filesystem *)tree->context;
}

static struct error *add_node(struct filesystem *fs, const char *dir, struct dir_entry entry,
			      struct node **node)
{
	const char *path = TRY_ALLOC(arena_printf(&fs->arena, "%s/%s", dir, entry.name));

	*node = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(**node)));
	**node = (struct node){ entry.name, .number = entry.inode };
	return map_put(&fs->by_path, path, *node);
}

/* The root's path is "". */
static struct error *list(struct filesystem *fs, const char *path, struct node *dir)
{
	AUTO(vec_free) struct dir_entries entries = { 0 };
	struct node *child;

	if (dir->listed || !S_ISDIR(dir->inode.mode))
		return NULL;
	TRY(fs->kind->list(fs, &dir->inode, &entries));
	TRY(filesystem_spend(fs, entries.count * (NODE_COST + 4 * (uint64_t)strlen(path))));
	vec_each(entry, &entries) {
		if (!*entry->name || str_equal(entry->name, ".") || str_equal(entry->name, "..") ||
		    strchr(entry->name, '/'))
			continue;
		TRY(add_node(fs, path, *entry, &child));
		child->sibling = dir->children;
		dir->children = child;
	}
	dir->listed = true;
	return NULL;
}

static struct error *look_up(struct filesystem *fs, const char *path, struct node **found)
{
	struct node *node = *found = map_get(&fs->by_path, path);

	if (node && !node->known)
		TRY(fs->kind->inode(fs, node->number, &node->inode));
	if (node)
		node->known = true;
	return NULL;
}

/* Sets *node to NULL if there is no such path. */
static struct error *find(const struct tree *tree, const char *path, struct node **node)
{
	struct filesystem *fs = filesystem_of(tree);
	char walked[PATH_MAX];

	TRY(look_up(fs, "/", node));
	if (!*node || !S_ISDIR((*node)->inode.mode))
		return filesystem_unreadable(fs, "its root directory");
	TRY(str_format(walked, sizeof(walked), "%s/", str_equal(path, "/") ? "" : path));
	for (char *slash = walked, *next; *node && (next = strchr(slash + 1, '/')); slash = next) {
		*slash = *next = '\0';
		TRY(list(fs, walked, *node));
		*slash = '/';
		TRY(look_up(fs, walked, node));
	}
	return NULL;
}

static struct error *find_existing(const struct tree *tree, const char *path, struct node **node)
{
	TRY(find(tree, path, node));
	return *node ? NULL : error_code(ENOENT, "%s", path);
}

struct error *filesystem_mode(const struct tree *tree, const char *path, uint32_t *mode)
{
	struct node *node;

	TRY(find(tree, path, &node));
	*mode = node ? node->inode.mode : 0;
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
	struct node *node;

	TRY(find_existing(tree, path, &node));
	if (node->inode.size > limit)
		return error_code(EFBIG, "%s", path);
	return filesystem_load(filesystem_of(tree), &node->inode, out);
}

struct error *filesystem_open_file(const struct tree *tree, const char *path, struct image **image)
{
	struct filesystem *fs = filesystem_of(tree);
	struct node *node;

	TRY(find_existing(tree, path, &node));
	if (!node->inode.size || node->inode.size > FILE_MAX_SIZE || !S_ISREG(node->inode.mode))
		return filesystem_unreadable(fs, "an image from what is empty, or over 1 GiB");
	return fs->kind->open(fs, &node->inode, image);
}

static struct error *list_dir(const struct tree *tree, const char *path, struct arena *arena,
			      struct strvec *names)
{
	struct node *node;

	TRY(find_existing(tree, path, &node));
	TRY(list(filesystem_of(tree), str_equal(path, "/") ? "" : path, node));
	for (const struct node *child = node->children; child; child = child->sibling)
		TRY(vec_push(names, TRY_ALLOC(arena_strdup(arena, child->name))));
	return NULL;
}

static struct error *link_target(const struct tree *tree, const char *path, char *out)
{
	AUTO(buf_free) struct buf target = { 0 };
	struct node *node;

	TRY(find_existing(tree, path, &node));
	if (node->inode.size >= PATH_MAX)
		return filesystem_unreadable(filesystem_of(tree), "a link over 4 KiB");
	TRY(filesystem_load(filesystem_of(tree), &node->inode, &target));
	return str_format(out, PATH_MAX, "%s", buf_text(&target));
}

struct error *filesystem_open(struct filesystem *fs, struct image *image, const char *type)
{
	static const struct filesystem_kind *const kinds[] = { &filesystem_ext4, &filesystem_erofs,
							       &filesystem_f2fs,
							       &filesystem_squashfs };
	struct node *root;

	*fs = (struct filesystem){ .image = image, .budget = READ_BUDGET };
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (str_equal(type, kinds[i]->type))
			fs->kind = kinds[i];
	if (!fs->kind)
		return filesystem_unreadable(fs, type ?: "a filesystem of unknown type");
	TRY(fs->kind->start(fs));
	return add_node(fs, "", (struct dir_entry){ "", fs->root }, &root);
}

void filesystem_close(struct filesystem *fs)
{
	if (fs->state && fs->kind->release)
		fs->kind->release(fs);
	map_free(&fs->by_path);
	arena_free(&fs->arena);
	*fs = (struct filesystem){ 0 };
}

struct tree filesystem_tree(struct filesystem *fs)
{
	static const struct tree_ops ops = { kind_of, read_file, list_dir, link_target };

	return (struct tree){ &ops, fs };
}
