/*
 * A read-only tree of files: the running system, an unpacked image, or a ramdisk in memory.
 * Deciding code reads files only through this, so that the boot and bootcheck share it.
 */
#pragma once

#include "common/arena.h"
#include "common/buf.h"

/* The fault for a path whose filesystem was not given, or is of a kind that cannot be read. */
#define TREE_UNREADABLE "files-unreadable"

enum tree_kind {
	TREE_ABSENT,
	TREE_FILE,
	TREE_DIR,
	TREE_LINK,
	TREE_OTHER
};

struct tree;

/* With `link_target` set, the other operations get absolute paths with no link, "." or "..". */
struct tree_ops {
	struct error *(*kind)(const struct tree *tree, const char *path, enum tree_kind *kind);
	struct error *(*read)(const struct tree *tree, const char *path, size_t limit,
			      struct buf *out);
	struct error *(*list)(const struct tree *tree, const char *path, struct arena *arena,
			      struct strvec *names);
	/* NULL if the operations follow links themselves. `out` holds PATH_MAX bytes. */
	struct error *(*link_target)(const struct tree *tree, const char *path, char *out);
};

struct tree {
	const struct tree_ops *ops;
	const void *context;
};

/* This process's own view of the files; relative paths work. */
extern const struct tree tree_system;
/* A directory seen as a root that no link leads out of. `root` must outlive the tree. */
struct tree tree_under(const char *root);

/* All of these follow links. A missing path is TREE_ABSENT here, and ENOENT below. */
MUST_CHECK struct error *tree_kind(const struct tree *tree, const char *path, enum tree_kind *kind);
/* The path with no link, "." or "..", in a tree that has `link_target`. `out` holds PATH_MAX. */
MUST_CHECK struct error *tree_resolve(const struct tree *tree, const char *path,
				      enum tree_kind wanted, char *out);
#define tree_resolve_file(tree, path, out) tree_resolve(tree, path, TREE_FILE, out)
/* False on any error: use tree_kind where a wrong "no" would matter. */
bool tree_has(const struct tree *tree, const char *path);
/* Appends the file to `out`; EFBIG past `limit` bytes. */
MUST_CHECK struct error *tree_read(const struct tree *tree, const char *path, size_t limit,
				   struct buf *out);
/* A one-value file, as in sysfs or a device tree, less trailing NULs and newlines; or NULL. */
MUST_CHECK struct error *tree_read_value(const struct tree *tree, const char *path,
					 struct arena *arena, char **value);
/* Appends the directory's names, sorted, without "." and "..". */
MUST_CHECK struct error *tree_list(const struct tree *tree, const char *path, struct arena *arena,
				   struct strvec *names);
