/*
 * The chain of trust: the top-level vbmeta and those that it delegates to, each read once. The
 * chain owns all that is reached through it until avb_chain_free.
 */
#pragma once

#include "avb/vbmeta.h"
#include "common/android/bootargs.h"

#define AVB_CHAIN_MAX_LINKS 32

#define AVB_ARG_DIGEST "androidboot.vbmeta.digest"
#define AVB_ARG_HASH "androidboot.vbmeta.hash_alg"
#define AVB_ARG_SIZE "androidboot.vbmeta.size"

/* An offline check's fault for a partition that it was not given, and so knows nothing about. */
#define AVB_NOT_GIVEN "partition-not-given"

struct avb_partitions {
	/*
	 * Opens a partition by its whole name, such as "vbmeta_system_a", waiting for it if need
	 * be. The library closes the image. The error's code is ENOENT if there is none.
	 */
	struct error *(*open)(void *context, const char *name, struct image **image);
	void *context;
};

struct avb_link {
	const char *partition; /* with its slot suffix */
	struct vbmeta vbmeta;
	const struct avb_descriptor *from; /* the chain descriptor that led here; NULL at the top */
	struct error *fault; /* what is wrong with its signature or its key, or NULL */
};

/* A tree of two levels, as the format allows: links[0] is the top, the rest are its children. */
struct avb_chain {
	struct avb_link *links;
	size_t count;
	bool partial; /* a chained partition was AVB_NOT_GIVEN, and is left out */
};

/*
 * Fills a zeroed chain, which must be freed even after a failure. A link that is missing or cannot
 * be parsed is an error. One with a bad signature or key keeps that as its `fault`, and is an error
 * too unless `tolerant`. With verification disabled only the top is read, as bootloaders do.
 */
MUST_CHECK struct error *avb_chain_load(struct avb_chain *chain,
					const struct avb_partitions *partitions,
					const char *slot_suffix, bool tolerant);
/* Compares the chain with androidboot.vbmeta.size, .hash_alg and .digest. */
MUST_CHECK struct error *avb_chain_check_digest(const struct avb_chain *chain,
						const struct bootargs *args);
/* The first match in the chain's order, or NULL. `link`, unless NULL, gets where it was found. */
const struct avb_descriptor *avb_chain_find(const struct avb_chain *chain, enum avb_tag tag,
					    const char *name, const struct avb_link **link);
void avb_chain_free(struct avb_chain *chain);
