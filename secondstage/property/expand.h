/* Expansion of ${name} from any source of values, for checking files away from a device. */
#pragma once

#include "common/arena.h"
#include "common/buf.h"

struct property_source {
	/* NULL or "" if unset. The value need last only until the next call. */
	const char *(*lookup)(void *context, const char *name);
	void *context;
	int vendor_api_level; /* before API_LEVEL_R, "$name" with no braces is accepted */
};

/* Faults: property-unset, property-syntax, property-no-braces. The result lives in `arena`. */
MUST_CHECK struct error *property_expand_from(const struct property_source *source,
					      struct arena *arena, const char *text,
					      char **expanded);
/* The running system's properties and vendor, which property_expand uses. */
const struct property_source *property_live_source(void);
/* As property_expand, appending to `out`. */
MUST_CHECK struct error *property_expand_into(const char *text, struct buf *out);
