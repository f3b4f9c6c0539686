/*
 * The descriptors inside a vbmeta: what it says about partitions, properties and the kernel's
 * command line. Spans point into the parsed bytes; strings live in the caller's arena.
 */
#pragma once

#include "common/arena.h"
#include "common/bytes.h"
#include "common/vec.h"

enum avb_tag {
	AVB_TAG_PROPERTY,
	AVB_TAG_HASHTREE,
	AVB_TAG_HASH,
	AVB_TAG_CMDLINE,
	AVB_TAG_CHAIN
};

/* Flags of hash, hash-tree and chain descriptors. */
#define AVB_DO_NOT_USE_AB 1U
#define AVB_CHECK_AT_MOST_ONCE 2U
/* Flags of command-line descriptors. */
#define AVB_CMDLINE_WITH_HASHTREE 1U
#define AVB_CMDLINE_WITHOUT_HASHTREE 2U

/* A field that its kind lacks is zero. A descriptor of an unknown kind has only `tag` and `raw`. */
struct avb_descriptor {
	uint64_t tag;
	struct span raw; /* the whole descriptor as stored */
	uint32_t flags;
	const char *name;  /* the partition, without a slot suffix, or the property's key */
	struct span value; /* a property's value, a command line, or a chain's public key */

	uint32_t rollback_location; /* chain */

	/* Hash and hash tree. An empty digest is one that the device stores ("persistent"). */
	uint64_t image_size;
	const char *hash_name;
	struct span salt;
	struct span digest;

	/* Hash tree. */
	uint32_t verity_version;
	uint32_t data_block_size;
	uint32_t hash_block_size;
	uint64_t tree_offset;
	uint64_t tree_size;
	uint32_t fec_roots;
	uint64_t fec_offset;
	uint64_t fec_size;
};

struct avb_descriptors {
	VEC_FIELDS(struct avb_descriptor);
};

/* Appends to `list`, which the caller frees with vec_free. */
MUST_CHECK struct error *avb_descriptors_parse(struct span bytes, struct arena *arena,
					       struct avb_descriptors *list);
/* The first of a kind with this name, or with any name for NULL. NULL if there is none. */
const struct avb_descriptor *avb_descriptors_find(const struct avb_descriptors *list,
						  enum avb_tag tag, const char *name);

static inline bool avb_descriptor_names_partition(const struct avb_descriptor *descriptor)
{
	return descriptor->name && descriptor->tag != AVB_TAG_PROPERTY;
}
