/* What add_hashtree_footer does, with one choice of its options. */
#include "avb/sign/signed_tree.h"

#include <stdio.h>

#include "avb/digest/hash_find.h"
#include "avb/sign/append_tree.h"
#include "avb/sign/encode.h"
#include "avb/verity_table.h"

static struct error *sign(struct signed_tree *tree, const struct avb_descriptor *descriptor)
{
	AUTO(avb_key_free) struct avb_key key = { 0 };
	AUTO(buf_free) struct buf encoded = { 0 };
	char algorithm[sizeof("SHA256_RSA4294967295")];

	TRY(avb_key_load(&key, tree->key_path));
	(void)snprintf(algorithm, sizeof(algorithm), "SHA256_RSA%u", key.bits);
	avb_descriptor_encode(descriptor, &encoded);
	TRY(buf_check(&encoded));

	const struct vbmeta_draft draft = { .rollback_index = tree->rollback_index,
					    .release = "kindling " KINDLING_VERSION,
					    .descriptors = avb_span_of(&encoded) };

	return vbmeta_encode(&draft, &(struct avb_signer){ algorithm, .key_path = tree->key_path },
			     &tree->tail.vbmeta);
}

struct error *signed_tree_make(struct signed_tree *tree, struct image *contents, uint64_t size)
{
	uint8_t salt[AVB_HASH_MAX_SIZE], digest[AVB_HASH_MAX_SIZE];
	struct avb_edit *edit = &tree->edit;
	const struct avb_hash *hash;

	edit->image = contents;
	TRY(avb_edit_open(edit, contents->name));
	if (!edit->keep)
		return error_fault("image-truncated", "%s is empty", contents->name);
	TRY(avb_hash_find("sha256", &hash));
	TRY(avb_random(salt, hash->size));

	struct avb_descriptor descriptor = {
		.tag = AVB_TAG_HASHTREE,
		.name = tree->partition,
		.hash_name = hash->name,
		.salt = { salt, hash->size },
		.digest = { digest, hash->size },
		.verity_version = AVB_VERITY_VERSION,
		.data_block_size = AVB_BLOCK_SIZE,
		.hash_block_size = AVB_BLOCK_SIZE,
	};

	avb_tree_plan(&descriptor, hash, edit, true);
	TRY(avb_tree_append(&descriptor, hash, edit, digest));
	TRY(sign(tree, &descriptor));
	tree->tail.vbmeta_offset = edit->size;
	tree->tail.partition_size =
		size ?: round_up(avb_tail_least_size(&tree->tail, edit->block_size), MIB);
	TRY(avb_edit_check_partition_size(edit, tree->tail.partition_size));
	TRY(avb_edit_add_tail(edit, &tree->tail, edit->keep));
	return avb_edit_preview(edit, edit->size, &tree->image);
}

void signed_tree_free(struct signed_tree *tree)
{
	image_close(&tree->image);
	avb_edit_close(&tree->edit);
	buf_free(&tree->tail.vbmeta);
}
