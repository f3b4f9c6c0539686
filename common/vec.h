/* Growable arrays. A zeroed one is empty. It owns its storage but not what the items point to. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

#define VEC_FIELDS(type)                                                                           \
	__typeof__(type) *items;                                                                   \
	size_t count;                                                                              \
	size_t capacity

/* For a member or a local: `VEC(struct extent) extents;` */
#define VEC(type)                                                                                  \
	struct {                                                                                   \
		VEC_FIELDS(type);                                                                  \
	}

struct strvec {
	VEC_FIELDS(const char *);
};

MUST_CHECK struct error *vec_grow(void *items, size_t *capacity, size_t count, size_t item_size);
void vec_close_gap(void *items, size_t *count, size_t index, size_t item_size);
/* Frees any VEC given its address, so it suits AUTO(vec_free). */
void vec_free(void *vec);

/* Appends a value and yields `struct error *`. Pointers to earlier items become invalid. */
#define vec_push(vec, ...)                                                                         \
	({                                                                                         \
		__auto_type vec_ = (vec);                                                          \
		__typeof__(*vec_->items) item_ = (__VA_ARGS__);                                    \
		struct error *full_ =                                                              \
			vec_grow(&vec_->items, &vec_->capacity, vec_->count, sizeof(item_));       \
		if (!full_)                                                                        \
			vec_->items[vec_->count++] = item_;                                        \
		full_;                                                                             \
	})

/* Keeps the order of the other items. */
#define vec_remove(vec, index)                                                                     \
	vec_close_gap((vec)->items, &(vec)->count, index, sizeof(*(vec)->items))

/* Declares `item` as a pointer to each item in turn. */
#define vec_each(item, vec)                                                                        \
	for (__auto_type item = (vec)->items; item && item < (vec)->items + (vec)->count; item++)

/* Copies a list and its strings. The copy belongs to the arena: do not push to it or free it. */
MUST_CHECK struct error *strvec_copy(struct arena *arena, const char *const *words, size_t count,
				     struct strvec *copy);
bool strvec_has(const struct strvec *vec, const char *string);
void strvec_sort(struct strvec *vec);
