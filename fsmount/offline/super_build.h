/* Lays out a new super and writes it, to the same bytes as lpmake. */
#pragma once

#include "common/image/offline/output.h"
#include "fsmount/super/super.h"

#define SUPER_DEFAULT_GROUP "default"

struct super_request_device {
	const char *name;
	uint64_t size; /* 0 for just enough, if it is the only device */
	uint64_t alignment;
	uint64_t alignment_offset;
};

struct super_request_group {
	const char *name;
	uint64_t max_size;
};

struct super_request_partition {
	const char *name;
	const char *group;
	uint32_t attributes;
	uint64_t size;       /* 0 for the size of the image, if there is one */
	struct image *image; /* or NULL */
};

/* The caller owns all of it. */
struct super_request {
	const char *super_name; /* the device that holds the metadata */
	uint64_t metadata_max_size;
	uint64_t slot_count;
	uint64_t block_size;
	bool slot_suffixing;
	bool virtual_ab;
	VEC(struct super_request_device) devices;
	VEC(struct super_request_group) groups;
	VEC(struct super_request_partition) partitions;
};

static inline void super_request_free(struct super_request *request)
{
	vec_free(&request->devices);
	vec_free(&request->groups);
	vec_free(&request->partitions);
}

/* Fills in a zeroed `super`, with the partitions in the request's order. The caller frees it. */
MUST_CHECK struct error *super_plan(const struct super_request *request, struct super *super);

/* Both append to `out`. The metadata is checked against the size of a slot. */
MUST_CHECK struct error *super_encode_geometry(const struct super_geometry *geometry,
					       struct buf *out);
MUST_CHECK struct error *super_encode_metadata(const struct super *super, struct buf *out);

/* Writes a super_empty image: the layout alone. */
MUST_CHECK struct error *super_write_empty(const struct super *super, const char *path);
/*
 * Writes the image of the one device to `path`, or those of several into that directory. `super` is
 * what super_plan made of `request`.
 */
MUST_CHECK struct error *super_write(const struct super_request *request, const struct super *super,
				     const char *path, bool sparse);
