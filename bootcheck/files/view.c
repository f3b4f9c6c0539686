/* Passes each path on to the tree that is mounted over it. */
#include "bootcheck/files/view.h"

#include <limits.h>

#include "common/mounts.h"
#include "common/str.h"

struct place {
	const struct view_mount *mount;
	const struct tree *tree;
	char path[PATH_MAX];
};

const struct view_mount *view_mount_of(const struct view *view, const char *path)
{
	size_t index = view->count - 1;

	while (index && !str_equal(path, view->items[index].target) &&
	       !mounts_path_below(path, view->items[index].target))
		index--;
	return &view->items[index];
}

static struct error *find(const struct view *view, const char *path, struct place *place)
{
	const struct view_mount *mount = view_mount_of(view, path);
	const char *inside = str_equal(path, "/") ? "" : path + strlen(mount->target);

	place->mount = mount;
	place->tree = &mount->tree;
	if (!mount->tree.ops)
		return error_fault(TREE_UNREADABLE, "%s, so %s was not checked",
				   mount->unreadable ?: "its filesystem is in none of the inputs",
				   path);
	return str_format(place->path, sizeof(place->path), "%s%s", mount->dir ?: "",
			  *inside || mount->dir ? inside : "/");
}

struct error *view_kind(const struct view *view, const char *path, enum tree_kind *kind)
{
	const struct view_mount *mount = view_mount_of(view, path);
	struct place place;

	*kind = mount->link ? TREE_LINK : TREE_DIR;
	if (str_equal(path, mount->target))
		return NULL;
	TRY(find(view, path, &place));
	TRY(place.tree->ops->kind(place.tree, place.path, kind));
	/* The way to a mount point is there, whatever the tree below it has. */
	for (size_t i = 1; i < view->count && *kind == TREE_ABSENT; i++)
		if (mounts_path_below(view->items[i].target, path))
			*kind = TREE_DIR;
	return NULL;
}

struct error *view_mode(const struct view *view, const char *path, uint32_t *mode)
{
	struct place place;

	*mode = 0;
	TRY(find(view, path, &place));
	return place.mount->mode ? place.mount->mode(place.tree, place.path, mode) : NULL;
}

struct error *view_open(const struct view *view, const char *path, struct image **image)
{
	struct place place;

	TRY(find(view, path, &place));
	if (!place.mount->open)
		return error_fault(TREE_UNREADABLE, "cannot open %s as an image", path);
	return place.mount->open(place.tree, place.path, image);
}

struct error *view_bind(struct view *view, struct arena *arena, const char *from,
			const char *target)
{
	struct place place;

	TRY(find(view, from, &place));

	struct view_mount bound = *place.mount;

	bound.target = target;
	bound.dir = str_equal(place.path, "/") ? NULL : TRY_ALLOC(arena_strdup(arena, place.path));
	return vec_push(view, bound);
}

static struct error *kind_of(const struct tree *tree, const char *path, enum tree_kind *kind)
{
	return view_kind(tree->context, path, kind);
}

static struct error *read_file(const struct tree *tree, const char *path, size_t limit,
			       struct buf *out)
{
	struct place place;

	TRY(find(tree->context, path, &place));
	return place.tree->ops->read(place.tree, place.path, limit, out);
}

/* The directory may be one that only the view has, so its own tree must look it up. */
static struct error *list_dir(const struct tree *tree, const char *path, struct arena *arena,
			      struct strvec *names)
{
	struct place place;

	TRY(find(tree->context, path, &place));
	return tree_list(place.tree, place.path, arena, names);
}

static struct error *link_target(const struct tree *tree, const char *path, char *out)
{
	const char *link = view_mount_of(tree->context, path)->link;
	struct place place;

	if (link)
		return str_format(out, PATH_MAX, "%s", link);
	TRY(find(tree->context, path, &place));
	return place.tree->ops->link_target(place.tree, place.path, out);
}

struct tree view_tree(const struct view *view)
{
	static const struct tree_ops ops = { kind_of, read_file, list_dir, link_target };

	return (struct tree){ &ops, view };
}

struct error *view_locate(const struct view *view, const char *path, char *out)
{
	struct tree files = view_tree(view);
	const char *name = str_basename(path);
	char dir[PATH_MAX], resolved[PATH_MAX];

	TRY(str_format(dir, sizeof(dir), "%.*s/", (int)(name - path), path));
	TRY(tree_resolve(&files, dir, TREE_DIR, resolved));
	return str_format(out, PATH_MAX, "%s/%s", resolved[1] ? resolved : "", name);
}

static struct error *empty_kind(UNUSED const struct tree *tree, const char *path,
				enum tree_kind *kind)
{
	*kind = str_equal(path, "/") ? TREE_DIR : TREE_ABSENT;
	return NULL;
}

static struct error *empty_list(UNUSED const struct tree *tree, UNUSED const char *path,
				UNUSED struct arena *arena, UNUSED struct strvec *names)
{
	return NULL;
}

/* With no file and no link in it, nothing asks to read one. */
struct tree view_empty_tree(void)
{
	static const struct tree_ops ops = { empty_kind, read_file, empty_list, link_target };

	return (struct tree){ &ops, NULL };
}
