/*
 * Memory that is freed all at once, for parsed files and plans. A zeroed arena is ready to use.
 * Each function returns NULL when memory runs out. An arena is for one thread at a time.
 */
#pragma once

#include "common/base.h"

struct arena {
	struct arena_block *blocks;
	/* May be NULL. Takes the place of the blocks, with memory that is never freed. */
	void *(*source)(size_t size);
};

/* Zeroed, and aligned for any type. */
MUST_CHECK void *arena_alloc(struct arena *arena, size_t size);
MUST_CHECK void *arena_array(struct arena *arena, size_t count, size_t size);
/* Copies `size` bytes and adds a NUL after them. */
MUST_CHECK void *arena_copy(struct arena *arena, const void *data, size_t size);
MUST_CHECK char *arena_strdup(struct arena *arena, const char *string);
MUST_CHECK char *arena_printf(struct arena *arena, const char *format, ...) PRINTF(2, 3);
void arena_free(struct arena *arena);
