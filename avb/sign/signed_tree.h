/* An image with a sha256 hash tree and a signed footer after it. Its own file is not changed. */
#pragma once

#include "avb/sign/edit.h"

/* Set the first members and zero the rest. It must not move in memory. */
struct signed_tree {
	const char *partition;
	const char *key_path;
	uint64_t rollback_index;

	struct avb_edit edit;
	struct avb_tail tail;
	struct image *image; /* the whole partition */
};

/* Takes over `contents`. A `size` of 0 asks for the least whole number of MiB. */
MUST_CHECK struct error *signed_tree_make(struct signed_tree *tree, struct image *contents,
					  uint64_t size);
void signed_tree_free(struct signed_tree *tree);
