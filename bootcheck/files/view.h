/* Trees mounted on each other, as a process would see them. It borrows them; free with vec_free. */
#pragma once

#include "common/image/image.h"
#include "common/tree.h"

struct view_mount {
	const char *target;     /* "" for the root */
	struct tree tree;       /* one with `link_target`; with no operations it is unreadable */
	const char *unreadable; /* then why, as "cannot read squashfs"; may be NULL */
	const char *dir;        /* the part of the tree that is shown, or NULL for all */
	const char *link;       /* if set, `target` is a symbolic link to this, and has no tree */
	/* A file's permissions, given a path with no link. May be NULL. */
	struct error *(*mode)(const struct tree *tree, const char *path, uint32_t *mode);
	/* Likewise a file as an image, which the caller closes. */
	struct error *(*open)(const struct tree *tree, const char *path, struct image **image);
	bool writable;
	bool verified;
};

/* The first is the root, and a later one covers an earlier. */
struct view {
	VEC_FIELDS(struct view_mount);
};

/* Valid for as long as the view stays where it is. */
struct tree view_tree(const struct view *view);

/* A tree with nothing in it. */
struct tree view_empty_tree(void);

/* Follows the links of all but the last name. `out` holds PATH_MAX bytes. */
MUST_CHECK struct error *view_locate(const struct view *view, const char *path, char *out);
/* These take a path with no link, "." or "..". A link in the last place is TREE_LINK. */
const struct view_mount *view_mount_of(const struct view *view, const char *path);
MUST_CHECK struct error *view_kind(const struct view *view, const char *path, enum tree_kind *kind);
MUST_CHECK struct error *view_open(const struct view *view, const char *path, struct image **image);
/* Shows the directory `from` at `target` too. */
MUST_CHECK struct error *view_bind(struct view *view, struct arena *arena, const char *from,
				   const char *target);
/* It is 0 if the mount does not know modes. */
MUST_CHECK struct error *view_mode(const struct view *view, const char *path, uint32_t *mode);
