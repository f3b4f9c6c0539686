/*
 * Descriptors that name no partition keep their order and come first. The others follow sorted,
 * chains before hashes before trees, and of two for one partition the later is taken.
 */
#include "avb/cmd/include.h"

#include "avb/cmd/source.h"
#include "common/map.h"

struct collection {
	struct arena arena;
	struct map by_key; /* of struct span */
	struct strvec keys;
};

static void collection_free(struct collection *collection)
{
	vec_free(&collection->keys);
	map_free(&collection->by_key);
	arena_free(&collection->arena);
}

static struct error *collect(struct collection *collection, const struct avb_descriptor *descriptor)
{
	struct arena *arena = &collection->arena;
	const char *key = TRY_ALLOC(arena_printf(
		arena, "%d%s", AVB_TAG_CHAIN - (int)descriptor->tag, descriptor->name));
	struct span *raw = TRY_ALLOC(arena_alloc(arena, sizeof(*raw)));

	raw->size = descriptor->raw.size;
	raw->data = TRY_ALLOC(arena_copy(arena, descriptor->raw.data, raw->size));
	if (!map_get(&collection->by_key, key))
		TRY(vec_push(&collection->keys, key));
	return map_put(&collection->by_key, key, raw);
}

struct error *avb_include_descriptors(const struct strvec *paths, struct buf *out, uint32_t *minor)
{
	AUTO(collection_free) struct collection collection = { 0 };

	vec_each(path, paths) {
		AUTO(avb_source_close) struct avb_source source = { 0 };

		TRY(avb_source_open(&source, *path));
		*minor = MAX(*minor, source.vbmeta.required_minor);
		vec_each(descriptor, &source.vbmeta.descriptors) {
			if (avb_descriptor_names_partition(descriptor))
				TRY(collect(&collection, descriptor));
			else
				buf_append(out, descriptor->raw.data, descriptor->raw.size);
		}
	}
	strvec_sort(&collection.keys);
	vec_each(key, &collection.keys) {
		const struct span *raw = map_get(&collection.by_key, *key);

		buf_append(out, raw->data, raw->size);
	}
	return NULL;
}
