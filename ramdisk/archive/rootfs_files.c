/* A filesystem in memory that takes cpio entries by the kernel's rules. */
#include "ramdisk/archive/rootfs_files.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/map.h"
#include "common/str.h"

#define MAX_LINKS_FOLLOWED 40

struct rootfs_node {
	struct rootfs_file file;
	struct rootfs_node *parent; /* of a directory */
	struct map children;
};

/* A path that is being looked up. Links lengthen it, but never past PATH_MAX in all. */
struct walk {
	struct rootfs_node *dir;
	const char *name; /* the last part, in `dir`; NULL if the path names `dir` itself */
	char path[PATH_MAX];
	size_t spent;
	unsigned links;
};

static uint32_t node_type(const struct rootfs_node *node)
{
	return node->file.entry->mode & S_IFMT;
}

static struct rootfs_node *walk_node(const struct walk *walk)
{
	return walk->name ? map_get(&walk->dir->children, walk->name) : walk->dir;
}

/* Puts a link's target in front of what is left of the path. */
static bool walk_follow(struct walk *walk, const struct rootfs_node *link, const char *rest)
{
	struct span target = link->file.entry->data;
	size_t size = target.size;

	walk->spent += size + 1;
	if (++walk->links > MAX_LINKS_FOLLOWED || walk->spent >= sizeof(walk->path))
		return false;
	memmove(walk->path + size + 1, rest, strlen(rest) + 1);
	memcpy(walk->path, target.data, size);
	walk->path[size] = '/';
	return true;
}

/* False if a directory on the way is missing. */
static bool walk_path(const struct rootfs *rootfs, const char *path, bool follow, struct walk *walk)
{
	char *rest = walk->path;

	walk->dir = rootfs->nodes.items[0];
	walk->links = 0;
	walk->spent = strlen(path);
	if (walk->spent >= sizeof(walk->path))
		return false;
	memcpy(walk->path, path, walk->spent + 1);
	while (*(rest += strspn(rest, "/"))) {
		walk->name = rest;
		rest += strcspn(rest, "/");
		if (*rest)
			*rest++ = '\0';
		bool last = !rest[strspn(rest, "/")];
		struct rootfs_node *node = walk_node(walk);

		if (str_equal(walk->name, ".") || str_equal(walk->name, "..")) {
			walk->dir = walk->name[1] ? walk->dir->parent : walk->dir;
		} else if (node && node_type(node) == S_IFLNK && (follow || !last)) {
			if (!walk_follow(walk, node, rest))
				return false;
			rest = walk->path;
			walk->dir = *rest == '/' ? rootfs->nodes.items[0] : walk->dir;
		} else if (last) {
			return true;
		} else if (node && node_type(node) == S_IFDIR) {
			walk->dir = node;
		} else {
			return false;
		}
	}
	walk->name = NULL;
	return true;
}

static struct rootfs_node *find_node(const struct rootfs *rootfs, const char *path, bool follow)
{
	struct walk walk;

	return walk_path(rootfs, path, follow, &walk) ? walk_node(&walk) : NULL;
}

const struct rootfs_file *rootfs_find(const struct rootfs *rootfs, const char *path, bool follow)
{
	const struct rootfs_node *node = find_node(rootfs, path, follow);

	return node ? &node->file : NULL;
}

static struct error *new_node(struct rootfs *rootfs, struct rootfs_node *parent,
			      struct rootfs_node **node)
{
	*node = TRY_ALLOC(arena_alloc(&rootfs->arena, sizeof(**node)));
	(*node)->parent = parent ? parent : *node;
	return vec_push(&rootfs->nodes, *node);
}

static bool kernel_takes(const struct cpio_entry *entry)
{
	uint32_t mode = entry->mode;

	if (S_ISLNK(mode))
		return entry->data.size && entry->data.size <= PATH_MAX;
	return S_ISREG(mode) ||
	       (!entry->data.size && (S_ISDIR(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
				      S_ISFIFO(mode) || S_ISSOCK(mode)));
}

/*
 * What has the entry's type is written over in place, so a file changes under all its names.
 * Anything else is removed first, which fails for a directory that is not empty.
 */
static struct error *add_entry(struct rootfs *rootfs, struct rootfs_file file,
			       struct rootfs_node **linked)
{
	const struct cpio_entry *entry = file.entry;
	struct walk walk;

	if (!kernel_takes(entry) || !walk_path(rootfs, entry->path, false, &walk))
		return vec_push(&rootfs->dropped, entry->path);
	struct rootfs_node *node = walk_node(&walk);
	bool same_type = node && node_type(node) == (entry->mode & S_IFMT);

	if (node && !same_type && (node->children.count || !walk.name))
		return vec_push(&rootfs->dropped, entry->path);
	if (!same_type || (linked && *linked)) {
		const char *name = TRY_ALLOC(arena_strdup(&rootfs->arena, walk.name));

		if (linked && *linked)
			node = *linked;
		else
			TRY(new_node(rootfs, walk.dir, &node));
		TRY(map_put(&walk.dir->children, name, node));
	}
	node->file = file;
	if (linked)
		*linked = node;
	return NULL;
}

struct error *rootfs_files_start(struct rootfs *rootfs)
{
	/* The archive that a kernel carries when it is given no other. */
	static const struct cpio_entry built_in[] = {
		{ .path = "/", .mode = S_IFDIR | 0755 },
		{ .path = "/dev", .mode = S_IFDIR | 0755 },
		{ .path = "/dev/console", .mode = S_IFCHR | 0600, .major = 5, .minor = 1 },
		{ .path = "/root", .mode = S_IFDIR | 0700 },
	};
	struct rootfs_node *root;

	TRY(new_node(rootfs, NULL, &root));
	root->file.entry = &built_in[0];
	for (size_t i = 1; i < ARRAY_SIZE(built_in); i++)
		TRY(add_entry(rootfs, (struct rootfs_file){ .entry = &built_in[i] }, NULL));
	return NULL;
}

struct error *rootfs_files_add(struct rootfs *rootfs, const struct rootfs_layer *layer,
			       size_t archive)
{
	const struct cpio *cpio = &layer->initramfs.archives.items[archive].cpio;
	/* The parser numbers a group of hard links after its first entry. */
	AUTO_FREE struct rootfs_node **groups = TRY_ALLOC(calloc(cpio->count + 1, sizeof(void *)));

	vec_each(entry, cpio) {
		struct rootfs_node **linked = entry->hard_link ? &groups[entry->hard_link] : NULL;

		/* The kernel links each later name to the first, even if it dropped that. */
		if (linked && !*linked && entry != &cpio->items[entry->hard_link - 1])
			TRY(vec_push(&rootfs->dropped, entry->path));
		else
			TRY(add_entry(rootfs, (struct rootfs_file){ entry, layer, archive },
				      linked));
	}
	return NULL;
}

void rootfs_files_free(struct rootfs *rootfs)
{
	vec_each(node, &rootfs->nodes)
		map_free(&(*node)->children);
	vec_free(&rootfs->nodes);
}

static struct error *find_typed(const struct tree *tree, const char *path, uint32_t type,
				const struct rootfs_node **node)
{
	*node = find_node(tree->context, path, false);
	if (!*node)
		return error_code(ENOENT, "%s", path);
	if (node_type(*node) == type)
		return NULL;
	if (type == S_IFDIR)
		return error_code(ENOTDIR, "%s", path);
	return error_code(node_type(*node) == S_IFDIR ? EISDIR : EINVAL, "%s", path);
}

static struct error *files_kind(const struct tree *tree, const char *path, enum tree_kind *kind)
{
	const struct rootfs_node *node = find_node(tree->context, path, false);

	switch (node ? node_type(node) : 0) {
	case 0:
		*kind = TREE_ABSENT;
		break;
	case S_IFREG:
		*kind = TREE_FILE;
		break;
	case S_IFDIR:
		*kind = TREE_DIR;
		break;
	default:
		*kind = node_type(node) == S_IFLNK ? TREE_LINK : TREE_OTHER;
	}
	return NULL;
}

static struct error *files_read(const struct tree *tree, const char *path, size_t limit,
				struct buf *out)
{
	const struct rootfs_node *node;

	TRY(find_typed(tree, path, S_IFREG, &node));
	struct span data = node->file.entry->data;

	if (data.size > limit)
		return error_code(EFBIG, "%s is over %zu bytes", path, limit);
	buf_append(out, data.data, data.size);
	return buf_check(out);
}

static struct error *files_list(const struct tree *tree, const char *path, struct arena *arena,
				struct strvec *names)
{
	const struct rootfs_node *node;

	TRY(find_typed(tree, path, S_IFDIR, &node));
	map_each(child, &node->children)
		TRY(vec_push(names, TRY_ALLOC(arena_strdup(arena, child->key))));
	return NULL;
}

static struct error *files_link_target(const struct tree *tree, const char *path, char *out)
{
	const struct rootfs_node *node;

	TRY(find_typed(tree, path, S_IFLNK, &node));
	struct span target = node->file.entry->data;

	return str_format(out, PATH_MAX, "%.*s", (int)target.size, (const char *)target.data);
}

struct tree rootfs_tree(const struct rootfs *rootfs)
{
	static const struct tree_ops ops = { files_kind, files_read, files_list,
					     files_link_target };

	return (struct tree){ &ops, rootfs };
}
