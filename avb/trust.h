/*
 * Decides which hash tree, if any, guards a partition, from its fstab flags, the bootloader's
 * arguments and the lock state. Faults that an unlocked device tolerates are logged as warnings.
 * The struct avb_trust owns all that a verdict points to, until avb_trust_free.
 */
#pragma once

#include "avb/chain.h"

/* Set the first members and zero the rest. */
struct avb_trust {
	const struct bootargs *args;
	struct avb_partitions partitions;
	bool skip_digest; /* for an offline check that was not given the bootloader's digest */
	bool enforce;     /* tolerate nothing, even when unlocked */

	struct avb_chain chain;
	bool chain_accepted; /* when true, init exports INIT_AVB_VERSION=AVB_VERSION */
	struct error *chain_error;
	VEC(struct vbmeta *) standalone;
};

/* What an fstab entry's files hold. Load it while the ramdisk is in reach; free with vec_free. */
struct avb_keys {
	VEC_FIELDS(struct span);
};

struct avb_request {
	/* As in descriptors: no slot suffix, and "NAME_other" under slotselect_other. */
	const char *partition;
	struct image *image;         /* its contents; read only for `keys` and `root_digest` */
	bool chained;                /* the entry has avb or avb= */
	const struct avb_keys *keys; /* non-NULL if the entry has avb_keys=, even with none found */
	const char *root_digest;     /* the hex text in the file of avb_hashtree_digest=, or NULL */
	uint64_t min_rollback_index; /* of the vbmeta that has its hash tree */
};

enum avb_basis {
	AVB_BASIS_NONE,     /* the entry asks for no verification */
	AVB_BASIS_DISABLED, /* a vbmeta's flags turn it off */
	AVB_BASIS_CHAIN,
	AVB_BASIS_KEY,
	AVB_BASIS_DIGEST,
	AVB_BASIS_UNLOCKED /* the partition's own vbmeta, which nothing vouches for */
};

struct avb_verdict {
	enum avb_basis basis;
	const struct avb_descriptor *hashtree; /* NULL: mount the partition as it is */
	const struct vbmeta *vbmeta;           /* where `hashtree` came from */
};

/*
 * Appends the keys that an avb_keys= value names: a directory, or files separated by colons. Files
 * that do not exist are passed over. The bytes live in `arena`.
 */
MUST_CHECK struct error *avb_keys_load(struct avb_keys *keys, struct arena *arena,
				       const struct tree *tree, const char *value);

/* Whether the arguments come from a bootloader that knows AVB. */
bool avb_has_bootloader(const struct bootargs *args);

/*
 * Loads and checks the chain; later calls repeat the first answer. avb_trust_decide does this when
 * it needs to, so it is called directly only to learn `chain_accepted` in recovery.
 */
MUST_CHECK struct error *avb_trust_load_chain(struct avb_trust *trust);
/* An error means that the partition must not be mounted. */
MUST_CHECK struct error *avb_trust_decide(struct avb_trust *trust,
					  const struct avb_request *request,
					  struct avb_verdict *verdict);
void avb_trust_free(struct avb_trust *trust);
