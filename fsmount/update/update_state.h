/*
 * What the metadata partition says about updates. Nothing on it is verified, so `tree` has it as a
 * root that no link leads out of: a pipe, or a link to one, must not hold up the boot.
 */
#pragma once

#include "common/tree.h"

#define UPDATE_METADATA "/metadata"
#define UPDATE_ENFORCE_AVB UPDATE_METADATA "/gsi/dsu/avb_enforce"
#define UPDATE_TRADE_IN_WIPE UPDATE_METADATA "/tradeinmode/wipe"

/*
 * The fault "snapshot-pending" if the slot's logical partitions are only whole through Virtual A/B
 * snapshots. *rolled_back tells that an update is pending, but the old slot is booting.
 */
MUST_CHECK struct error *update_check_snapshots(const struct tree *tree, const char *slot_suffix,
						bool *rolled_back);
/* Whether a Dynamic System Update is installed that AOSP would boot into. */
MUST_CHECK struct error *update_find_dsu(const struct tree *tree, bool *enabled);

/* These two change the mounted /metadata, and follow no link out of it either. */
MUST_CHECK struct error *update_note_rollback(void);
MUST_CHECK struct error *update_forget_dsu_boot(void);
