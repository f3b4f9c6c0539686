/* Looks paths up in any tree, following links for the trees that cannot. */
#include "common/tree.h"

#include <limits.h>

#include "common/str.h"

enum {
	MAX_LINKS = 40,
	MAX_VALUE_SIZE = 64 * 1024
};

struct walk {
	char done[PATH_MAX]; /* "" for the root */
	char todo[PATH_MAX];
	char *next;
	unsigned links;
};

static void step_up(struct walk *walk)
{
	char *slash = strrchr(walk->done, '/');

	if (slash)
		*slash = '\0';
}

/* Replaces the link at the end of `done` with its target, at the start of `todo`. */
static struct error *follow_link(const struct tree *tree, struct walk *walk)
{
	char target[PATH_MAX];

	if (++walk->links > MAX_LINKS)
		return error_code(ELOOP, "%s", walk->done);
	TRY(tree->ops->link_target(tree, walk->done, target));

	size_t length = strlen(target);

	if (target[0] == '/')
		walk->done[0] = '\0';
	step_up(walk);
	TRY(str_format(target + length, sizeof(target) - length, "/%s", walk->next));
	walk->next = memcpy(walk->todo, target, strlen(target) + 1);
	return NULL;
}

static struct error *step_down(const struct tree *tree, struct walk *walk, const char *name,
			       enum tree_kind *kind)
{
	size_t length = strlen(walk->done);

	TRY(str_format(walk->done + length, sizeof(walk->done) - length, "/%s", name));
	TRY(tree->ops->kind(tree, walk->done, kind));
	if (*kind != TREE_LINK)
		return NULL;
	*kind = TREE_DIR;
	return follow_link(tree, walk);
}

static struct error *resolve(const struct tree *tree, const char *path, struct walk *walk,
			     enum tree_kind *kind)
{
	TRY(str_format(walk->todo, sizeof(walk->todo), "%s", path));
	walk->done[0] = '\0';
	walk->next = walk->todo;
	walk->links = 0;
	*kind = TREE_DIR;
	for (const char *name; (name = str_token(&walk->next, "/"));) {
		if (*kind != TREE_DIR) {
			*kind = TREE_ABSENT;
			break;
		}
		if (!strcmp(name, ".."))
			step_up(walk);
		else if (strcmp(name, "."))
			TRY(step_down(tree, walk, name, kind));
	}
	if (!walk->done[0])
		memcpy(walk->done, "/", 2);
	return NULL;
}

/* Points *path at a form that the tree's operations accept. */
static struct error *locate(const struct tree *tree, const char **path, struct walk *walk,
			    enum tree_kind wanted)
{
	enum tree_kind kind;

	if (!tree->ops->link_target)
		return NULL;
	TRY(resolve(tree, *path, walk, &kind));
	if (kind == TREE_ABSENT)
		return error_code(ENOENT, "%s", *path);
	if (kind != wanted)
		return error_code(wanted == TREE_DIR ? ENOTDIR
				  : kind == TREE_DIR ? EISDIR
						     : EINVAL,
				  "%s", *path);
	*path = walk->done;
	return NULL;
}

struct error *tree_kind(const struct tree *tree, const char *path, enum tree_kind *kind)
{
	struct walk walk;

	if (tree->ops->link_target)
		return resolve(tree, path, &walk, kind);
	return tree->ops->kind(tree, path, kind);
}

struct error *tree_resolve(const struct tree *tree, const char *path, enum tree_kind wanted,
			   char *out)
{
	struct walk walk;

	TRY(locate(tree, &path, &walk, wanted));
	return str_format(out, PATH_MAX, "%s", path);
}

bool tree_has(const struct tree *tree, const char *path)
{
	/* SELinux policies forbid a stat of many files, and never this. */
	if (tree->ops == tree_system.ops)
		return access(path, F_OK) == 0;

	enum tree_kind kind = TREE_ABSENT;
	AUTO(error_release) struct error *error = tree_kind(tree, path, &kind);

	return !error && kind != TREE_ABSENT;
}

struct error *tree_read(const struct tree *tree, const char *path, size_t limit, struct buf *out)
{
	struct walk walk;

	TRY(locate(tree, &path, &walk, TREE_FILE));
	return tree->ops->read(tree, path, limit, out);
}

struct error *tree_read_value(const struct tree *tree, const char *path, struct arena *arena,
			      char **value)
{
	AUTO(buf_free) struct buf content = { 0 };
	AUTO(error_release) struct error *error = tree_read(tree, path, MAX_VALUE_SIZE, &content);
	const char *text = buf_text(&content);
	size_t size = content.size;

	*value = NULL;
	if (error)
		return error->code == ENOENT || error->code == ENOTDIR ? NULL : TAKE(error);
	while (size && (!text[size - 1] || text[size - 1] == '\n'))
		size--;
	*value = TRY_ALLOC(arena_copy(arena, text, size));
	return NULL;
}

struct error *tree_list(const struct tree *tree, const char *path, struct arena *arena,
			struct strvec *names)
{
	size_t before = names->count;
	struct walk walk;

	TRY(locate(tree, &path, &walk, TREE_DIR));
	TRY(tree->ops->list(tree, path, arena, names));
	if (names->count > before)
		strvec_sort(&(struct strvec){ names->items + before, names->count - before, 0 });
	return NULL;
}
