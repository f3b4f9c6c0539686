/* The saved persist.* properties, in Android's persistent_properties file. */
#pragma once

#include "common/arena.h"
#include "common/buf.h"
#include "common/bytes.h"
#include "common/map.h"

/* next_boot.NAME is saved too, and becomes NAME when the file is next loaded. */
#define PERSISTENT_STAGED_PREFIX "next_boot."

struct persistent_record {
	const char *name;
	const char *value;
};

/* A zeroed one is empty. It owns its strings until persistent_free. */
struct persistent {
	struct arena arena;
	VEC(struct persistent_record *) records; /* each name once */
	struct map by_name;
};

bool persistent_is_name(const char *name);
/* Adds or replaces a record, copying the strings. */
MUST_CHECK struct error *persistent_put(struct persistent *saved, const char *name,
					const char *value);
/* On the fault "persistent-damaged", `saved` has the records that came before the damage. */
MUST_CHECK struct error *persistent_parse(struct persistent *saved, struct span file);
MUST_CHECK struct error *persistent_format(const struct persistent *saved, struct buf *out);
void persistent_free(struct persistent *saved);

/* Reads what `dir` holds for this boot, converting old files and applying staged values. */
MUST_CHECK struct error *persistent_load(struct persistent *saved, const char *dir);
/* Success means that the value is on the disk. A power cut leaves the old file or the new. */
MUST_CHECK struct error *persistent_update(const char *dir, const char *name, const char *value);
