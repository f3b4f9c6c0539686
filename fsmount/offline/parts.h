/* The partitions in a user's files, opened to be copied out. */
#pragma once

#include "fsmount/cow/pending.h"
#include "fsmount/offline/disks_files.h"

#define PARTS_SLOTS 2

struct part {
	const char *name;
	struct image *image;
	const struct member *member; /* if the part is the whole of one */
};

/*
 * Set `disks` and the options after it. It owns all that it points to, and must
 * not move in memory.
 */
struct parts {
	VEC_FIELDS(struct part);
	struct disks_files disks;
	bool slot_given;
	uint32_t slot;
	bool ignore_update;
	struct parts_slot {
		struct super super;
		struct pending pending;
		bool update_read;
	} slots[PARTS_SLOTS];
	VEC(struct image *) opened;
};

/* These two follow super_files_list on `disks.files`. */
MUST_CHECK struct error *parts_add_named(struct parts *parts, const char *name);
/* Logical partitions stand in place of their super. Names may repeat, and hold any byte. */
MUST_CHECK struct error *parts_add_all(struct parts *parts);

/* Writes a part to a new file. `progress` may be NULL. Thread-safe. */
MUST_CHECK struct error *part_save(const struct part *part, const char *path,
				   struct progress *progress);
void parts_close(struct parts *parts);
