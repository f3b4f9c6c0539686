/* A bump allocator over a list of blocks. */
#include "common/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Under AddressSanitizer every object gets a block of its own, so that an overrun is caught. */
#ifdef KINDLING_SANITIZE
enum {
	BLOCK_SIZE = 0
};
#else
enum {
	BLOCK_SIZE = 8000
};
#endif

enum {
	FIRST_BLOCK_SIZE = 256
};

struct arena_block {
	struct arena_block *next;
	size_t used;
	size_t size;
	alignas(max_align_t) unsigned char data[];
};

static struct arena_block *add_block(struct arena *arena, size_t size)
{
	bool own_block = size > BLOCK_SIZE / 4;
	/* Blocks start small and double, since init keeps an arena for each of its services. */
	size_t grown = arena->blocks ? 2 * arena->blocks->size : FIRST_BLOCK_SIZE;
	size_t room = own_block ? size : MAX(size, grown > BLOCK_SIZE ? BLOCK_SIZE : grown);
	struct arena_block *block = calloc(1, offsetof(struct arena_block, data) + room);
	/* A large object goes second in the list, which keeps the first block's room in use. */
	struct arena_block **link =
		own_block && arena->blocks ? &arena->blocks->next : &arena->blocks;

	if (!block)
		return NULL;
	block->size = room;
	block->next = *link;
	*link = block;
	return block;
}

void *arena_alloc(struct arena *arena, size_t size)
{
	const size_t mask = alignof(max_align_t) - 1;
	struct arena_block *block = arena->blocks;
	size_t start = block ? (block->used + mask) & ~mask : 0;

	if (size > SIZE_MAX / 2)
		return NULL;
	if (arena->source)
		return arena->source(size);
	if (!block || start + size > block->size) {
		block = add_block(arena, size);
		start = 0;
	}
	if (!block)
		return NULL;
	block->used = start + size;
	return block->data + start;
}

void *arena_array(struct arena *arena, size_t count, size_t size)
{
	size_t total;

	return __builtin_mul_overflow(count, size, &total) ? NULL : arena_alloc(arena, total);
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
	void *copy = size < SIZE_MAX ? arena_alloc(arena, size + 1) : NULL;

	return copy && size ? memcpy(copy, data, size) : copy;
}

char *arena_strdup(struct arena *arena, const char *string)
{
	return arena_copy(arena, string, strlen(string));
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	int length = vsnprintf(NULL, 0, format, values);
	va_end(values);

	char *text = length < 0 ? NULL : arena_alloc(arena, (size_t)length + 1);

	if (!text)
		return NULL;
	va_start(values, format);
	vsnprintf(text, (size_t)length + 1, format, values);
	va_end(values);
	return text;
}

void arena_free(struct arena *arena)
{
	while (arena->blocks) {
		struct arena_block *block = arena->blocks;

		arena->blocks = block->next;
		free(block);
	}
}
