/* Open addressing with linear probing, kept at most half full. */
#include "common/map.h"

#include <string.h>

/* FNV-1a, with the better high bits folded into the low ones that pick the slot. */
static size_t home_of(const struct map *map, const char *key)
{
	uint32_t hash = 2166136261U;

	while (*key)
		hash = (hash ^ (uint8_t)*key++) * 16777619U;
	return (hash ^ hash >> 15) & (map->capacity - 1);
}

/* The key's entry, or the empty one where it belongs. */
static struct map_entry *slot_of(const struct map *map, const char *key)
{
	size_t at = home_of(map, key);

	while (map->entries[at].key && strcmp(map->entries[at].key, key))
		at = (at + 1) & (map->capacity - 1);
	return &map->entries[at];
}

static struct error *grow(struct map *map)
{
	struct map larger = { .count = map->count, .capacity = MAX(map->capacity * 2, 16) };

	larger.entries = TRY_ALLOC(calloc(larger.capacity, sizeof(*larger.entries)));
	map_each(entry, map)
		*slot_of(&larger, entry->key) = *entry;
	free(map->entries);
	*map = larger;
	return NULL;
}

void *map_get(const struct map *map, const char *key)
{
	return map->count ? slot_of(map, key)->value : NULL;
}

struct error *map_put(struct map *map, const char *key, void *value)
{
	if (map->count >= map->capacity / 2)
		TRY(grow(map));

	struct map_entry *entry = slot_of(map, key);

	map->count += !entry->key;
	*entry = (struct map_entry){ key, value };
	return NULL;
}

void map_remove(struct map *map, const char *key)
{
	struct map_entry *entry = map->count ? slot_of(map, key) : NULL;

	if (!entry || !entry->key)
		return;
	*entry = (struct map_entry){ 0 };
	map->count--;
	/* The entries that follow may have been pushed past the new hole: place them again. */
	for (size_t at = (size_t)(entry - map->entries);;) {
		at = (at + 1) & (map->capacity - 1);

		struct map_entry moved = map->entries[at];

		if (!moved.key)
			return;
		map->entries[at] = (struct map_entry){ 0 };
		*slot_of(map, moved.key) = moved;
	}
}

struct map_entry *map_next(const struct map *map, const struct map_entry *entry)
{
	for (size_t at = entry ? (size_t)(entry - map->entries) + 1 : 0; at < map->capacity; at++)
		if (map->entries[at].key)
			return &map->entries[at];
	return NULL;
}

void map_free(struct map *map)
{
	free(map->entries);
	*map = (struct map){ 0 };
}
