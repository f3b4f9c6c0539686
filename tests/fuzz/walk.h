/* Reads the top of a tree, for the targets that parse one. */
#pragma once

#include "common/tree.h"

#define WALK_STEPS 64

static inline void walk_tree(const struct tree *tree, const char *top)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec paths = { 0 };

	error_free(vec_push(&paths, top));
	for (size_t i = 0; i < MIN(paths.count, WALK_STEPS); i++) {
		AUTO(vec_free) struct strvec names = { 0 };
		AUTO(buf_free) struct buf content = { 0 };

		error_free(tree_read(tree, paths.items[i], MIB, &content));
		error_free(tree_list(tree, paths.items[i], &arena, &names));
		for (size_t n = 0; n < MIN(names.count, WALK_STEPS); n++)
			error_free(vec_push(&paths, arena_printf(&arena, "%s/%s", paths.items[i],
								 names.items[n])
							    ?: top));
	}
}
