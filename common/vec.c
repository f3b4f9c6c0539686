/* The parts of growable arrays that do not depend on the item's type. */
#include "common/vec.h"

#include <string.h>

struct error *vec_grow(void *items, size_t *capacity, size_t count, size_t item_size)
{
	size_t more = MAX(*capacity * 2, 4), bytes;
	void *storage;

	if (count < *capacity)
		return NULL;
	if (__builtin_mul_overflow(more, item_size, &bytes))
		return error_no_memory();
	/* `items` is the address of a pointer of another type. */
	memcpy(&storage, items, sizeof(storage));
	storage = TRY_ALLOC(realloc(storage, bytes));
	memcpy(items, &storage, sizeof(storage));
	*capacity = more;
	return NULL;
}

void vec_close_gap(void *items, size_t *count, size_t index, size_t item_size)
{
	char *gap = (char *)items + index * item_size;

	memmove(gap, gap + item_size, (--*count - index) * item_size);
}

void vec_free(void *vec)
{
	VEC(char) any;

	memcpy(&any, vec, sizeof(any));
	free(any.items);
	memset(vec, 0, sizeof(any));
}

struct error *strvec_copy(struct arena *arena, const char *const *words, size_t count,
			  struct strvec *copy)
{
	const char **items = TRY_ALLOC(arena_array(arena, count, sizeof(*items)));

	for (size_t i = 0; i < count; i++)
		items[i] = TRY_ALLOC(arena_strdup(arena, words[i]));
	*copy = (struct strvec){ .items = items, .count = count };
	return NULL;
}

bool strvec_has(const struct strvec *vec, const char *string)
{
	vec_each(item, vec)
		if (!strcmp(*item, string))
			return true;
	return false;
}

static int compare_strings(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void strvec_sort(struct strvec *vec)
{
	if (vec->count)
		qsort(vec->items, vec->count, sizeof(*vec->items), compare_strings);
}
