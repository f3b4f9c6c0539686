/* The table of device trees or overlays that mkdtboimg writes, as in dtbo.img. */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/vec.h"

struct dt_entry {
	uint32_t offset, size; /* as stored */
	uint32_t id, revision;
	struct span blob; /* unpacked and aligned, for libfdt; empty if it is not a sound one */
};

/* A zeroed one is empty. It owns all that it points to. */
struct dt_table {
	VEC_FIELDS(struct dt_entry);
	struct arena arena;
};

bool dt_table_detect(struct span data);
/* The fault is "dt-table-damaged". */
MUST_CHECK struct error *dt_table_parse(struct dt_table *table, struct span data);
void dt_table_free(struct dt_table *table);

/* Copies a sound blob that `data` starts with into the arena; otherwise leaves *blob empty. */
MUST_CHECK struct error *dt_blob_load(struct span data, struct arena *arena, struct span *blob);
/* The first string of a property of the root node, or NULL. */
const char *dt_blob_text(struct span blob, const char *property);
