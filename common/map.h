/* A hash table from strings to pointers. A zeroed one is empty. It owns neither keys nor values. */
#pragma once

#include "common/error.h"

struct map_entry {
	const char *key;
	void *value;
};

struct map {
	struct map_entry *entries;
	size_t count;
	size_t capacity;
};

/* NULL if the key is absent. */
void *map_get(const struct map *map, const char *key);
/* Adds or replaces. The key must outlive its entry. */
MUST_CHECK struct error *map_put(struct map *map, const char *key, void *value);
void map_remove(struct map *map, const char *key);
/* The entry after `entry`, or the first for NULL, in no particular order. */
struct map_entry *map_next(const struct map *map, const struct map_entry *entry);
void map_free(struct map *map);

#define map_each(entry, map)                                                                       \
	for (struct map_entry *entry = map_next(map, NULL); entry; entry = map_next(map, entry))
