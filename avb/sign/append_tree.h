/* Plans and appends a hash tree and its FEC. */
#pragma once

#include "avb/hash.h"
#include "avb/sign/edit.h"

/*
 * Given a descriptor's block sizes, salt and FEC roots (0 for none), sets its sizes and offsets
 * for the contents that the edit keeps. Unless `stored`, the tree and the FEC take no room.
 */
void avb_tree_plan(struct avb_descriptor *tree, const struct avb_hash *hash,
		   const struct avb_edit *edit, bool stored);
/* Computes what was planned and adds it to the edit. `root` gets hash->size bytes. */
MUST_CHECK struct error *avb_tree_append(const struct avb_descriptor *tree,
					 const struct avb_hash *hash, struct avb_edit *edit,
					 uint8_t *root);
