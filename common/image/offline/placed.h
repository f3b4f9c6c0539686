/* An image that is put together from runs of others, in any order, with zeros between. */
#pragma once

#include "common/image/image.h"

struct placed_run {
	uint64_t start;
	struct image_extent extent;
};

/* Free it with vec_free. */
struct placed_runs {
	VEC_FIELDS(struct placed_run);
};

/* Appends a run, or lengthens the last if this goes on from it. An empty one is passed over. */
MUST_CHECK struct error *placed_add(struct placed_runs *runs, uint64_t start,
				    struct image_extent extent);
/* Sorts the runs, and cuts them at `size`. Two that overlap are the fault "image-overlap". */
MUST_CHECK struct error *placed_open(const char *name, struct placed_runs *runs, uint64_t size,
				     struct image **image);
