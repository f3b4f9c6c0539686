/* Turns placed runs into a list of extents. */
#include "common/image/offline/placed.h"

#include <inttypes.h>

struct error *placed_add(struct placed_runs *runs, uint64_t start, struct image_extent extent)
{
	struct placed_run *last = runs->count ? &runs->items[runs->count - 1] : NULL;

	if (last && last->extent.source == extent.source &&
	    last->start + last->extent.size == start &&
	    last->extent.offset + last->extent.size == extent.offset) {
		last->extent.size += extent.size;
		return NULL;
	}
	return extent.size ? vec_push(runs, (struct placed_run){ start, extent }) : NULL;
}

static int by_start(const void *a, const void *b)
{
	const struct placed_run *first = a, *second = b;

	return (first->start > second->start) - (first->start < second->start);
}

struct error *placed_open(const char *name, struct placed_runs *runs, uint64_t size,
			  struct image **image)
{
	AUTO(vec_free) VEC(struct image_extent) extents = { 0 };
	const char *before = name;
	uint64_t end = 0;

	if (runs->count)
		qsort(runs->items, runs->count, sizeof(*runs->items), by_start);
	vec_each(run, runs) {
		struct image_extent extent = run->extent;

		if (run->start >= size)
			break;
		if (run->start < end)
			return error_fault("image-overlap", "%s and %s both supply byte %" PRIu64,
					   before, extent.source->name, run->start);
		extent.size = MIN(extent.size, size - run->start);
		if (run->start > end)
			TRY(vec_push(&extents, (struct image_extent){ .size = run->start - end }));
		TRY(vec_push(&extents, extent));
		end = run->start + extent.size;
		before = extent.source->name;
	}
	TRY(vec_push(&extents, (struct image_extent){ .size = size - end }));
	return image_from_extents(name, extents.items, extents.count, image);
}
