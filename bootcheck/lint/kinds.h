/* The kinds of file that lint reads. Each logs the faults of its lines, as it does in a boot. */
#pragma once

#include "common/error.h"

#define LINT_KIND_NAMES "fstab|rc|ueventd|prop|property_contexts|file_contexts"

struct lint_kind {
	const char *name;
	const char *unit;      /* what `entries` counts, in the singular */
	const char *oddity_id; /* for a diagnostic that has no id of its own */
	/* Returns the fault that makes init refuse the whole file. */
	struct error *(*read)(const char *path, size_t *entries);
};

/* NULL if there is none of that name. */
const struct lint_kind *lint_kind_find(const char *name);
