/* Reads the public keys that an fstab entry's avb_keys= names. */
#include "avb/trust.h"
#include "common/str.h"

static struct error *add_key(struct avb_keys *keys, struct arena *arena, const struct tree *tree,
			     const char *path)
{
	AUTO(buf_free) struct buf key = { 0 };
	enum tree_kind kind;

	TRY(tree_kind(tree, path, &kind));
	if (kind != TREE_FILE)
		return NULL;

	struct error *error = tree_read(tree, path, VBMETA_MAX_SIZE, &key);

	/* A file too large for any vbmeta to hold is no key, and matches none. */
	if (error && error->code == EFBIG) {
		error_free(error);
		return NULL;
	}
	if (error || !key.size)
		return error;

	const uint8_t *copy = TRY_ALLOC(arena_copy(arena, key.data, key.size));

	return vec_push(keys, (struct span){ copy, key.size });
}

static struct error *add_dir(struct avb_keys *keys, struct arena *arena, const struct tree *tree,
			     const char *dir)
{
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(tree_list(tree, dir, arena, &names));
	vec_each(name, &names) {
		const char *path = TRY_ALLOC(arena_printf(arena, "%s/%s", dir, *name));

		TRY(add_key(keys, arena, tree, path));
	}
	return NULL;
}

struct error *avb_keys_load(struct avb_keys *keys, struct arena *arena, const struct tree *tree,
			    const char *value)
{
	char *rest = TRY_ALLOC(arena_strdup(arena, value));

	for (const char *path; (path = str_token(&rest, ":"));) {
		enum tree_kind kind;

		TRY(tree_kind(tree, path, &kind));
		TRY(kind == TREE_DIR ? add_dir(keys, arena, tree, path)
				     : add_key(keys, arena, tree, path));
	}
	return NULL;
}
