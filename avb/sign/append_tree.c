/* Builds a tree and its FEC in scratch space, which becomes one part of an edit. */
#include "avb/sign/append_tree.h"

#include "avb/sign/fec.h"
#include "common/image/offline/scratch.h"

struct region {
	struct image *scratch;
	uint64_t offset;
};

void avb_tree_plan(struct avb_descriptor *tree, const struct avb_hash *hash,
		   const struct avb_edit *edit, bool stored)
{
	tree->image_size = round_up(round_up(edit->keep, edit->block_size), tree->data_block_size);
	tree->tree_offset = tree->image_size;
	tree->tree_size = stored ? avb_hashtree_size(tree, hash) : 0;
	if (!tree->fec_roots)
		return;
	tree->fec_offset = tree->tree_offset + round_up(tree->tree_size, edit->block_size);
	if (stored)
		tree->fec_size =
			avb_fec_size(tree->fec_offset, tree->data_block_size, tree->fec_roots);
}

/* A tree that is not stored has no scratch space. */
static struct error *write_region(void *context, uint64_t offset, const void *data, size_t size)
{
	const struct region *region = context;

	if (!region->scratch->size)
		return NULL;
	return scratch_write(region->scratch, region->offset + offset, data, size);
}

struct error *avb_tree_append(const struct avb_descriptor *tree, const struct avb_hash *hash,
			      struct avb_edit *edit, uint8_t *root)
{
	uint64_t fec_at = round_up(tree->tree_size, edit->block_size);
	AUTO(image_close) struct image *covered = NULL;
	struct image *scratch = NULL;

	TRY(scratch_open(edit->path, fec_at + round_up(tree->fec_size, edit->block_size),
			 &scratch));

	struct region region = { scratch, 0 };
	const struct avb_sink sink = { write_region, &region };

	TRY(avb_edit_add(edit, tree->tree_offset, &scratch));
	TRY(avb_edit_preview(edit, tree->tree_offset + fec_at, &covered));
	TRY(avb_hashtree_build(tree, hash, covered, &sink, root));
	region.offset = fec_at;
	if (!tree->fec_size)
		return NULL;
	return avb_fec_build(covered, tree->data_block_size, tree->fec_roots, &sink);
}
