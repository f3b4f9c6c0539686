/* What an fstab entry asks of AVB, for both stages. */
#pragma once

#include "avb/trust.h"
#include "fsmount/block/dm.h"
#include "fsmount/fstab/fstab.h"

/* What the files that an entry names hold. A zeroed one is empty. */
struct verity_anchors {
	struct avb_keys keys;
	const char *root_digest;
};

/* Adds what `tree` has. Files that it lacks are passed over. The bytes live in `arena`. */
MUST_CHECK struct error *verity_load_anchors(struct verity_anchors *anchors, struct arena *arena,
					     const struct tree *tree,
					     const struct fstab_entry *entry);
void verity_anchors_free(struct verity_anchors *anchors);
/* Whether verity_decide reads the partition itself. If not, its `image` may be NULL. */
bool verity_reads_partition(const struct fstab_entry *entry);
MUST_CHECK struct error *verity_decide(struct avb_trust *trust, const struct fstab_entry *entry,
				       const struct verity_anchors *anchors, struct image *image,
				       struct avb_verdict *verdict);
/* "vendor-verity" for /vendor, and so on. */
MUST_CHECK struct error *verity_device_name(const struct fstab_entry *entry,
					    char name[static DM_NAME_SIZE]);
