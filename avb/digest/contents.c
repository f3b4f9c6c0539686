/* Recomputes a partition's digest or hash tree, and compares it with what is signed and stored. */
#include "avb/digest/contents.h"

#include "avb/digest/hash_find.h"
#include "avb/digest/hashtree.h"
#include "avb/verity_table.h"
#include "common/str.h"

#define NO_DIFFERENCE UINT64_MAX

struct comparison {
	const struct avb_descriptor *tree;
	struct image *image;
	uint64_t difference; /* the offset in the image of a wrong byte of the tree */
};

struct error *avb_contents_compare(const struct avb_descriptor *descriptor,
				   const struct image *image, struct span found)
{
	struct span wanted = descriptor->digest;
	char hex[2 * AVB_HASH_MAX_SIZE + 1];

	if (!wanted.size || span_equal(wanted, found))
		return NULL;

	struct error *error = error_fault(
		"avb-hash-mismatch", "%s does not match the %s descriptor of %s", image->name,
		descriptor->tag == AVB_TAG_HASH ? "hash" : "hash tree", descriptor->name);

	error_wanted(error, "%s", str_hex(hex, wanted.data, MIN(wanted.size, AVB_HASH_MAX_SIZE)));
	error_found(error, "%s", str_hex(hex, found.data, found.size));
	error_fix(error, "use the image that was signed, or give this one a new footer and run avb "
			 "replace_descriptor");
	return error;
}

static struct error *compare_stored(void *context, uint64_t offset, const void *data, size_t size)
{
	struct comparison *comparison = context;
	AUTO(buf_free) struct buf stored = { 0 };
	const uint8_t *wanted = data;
	size_t same = 0;

	if (comparison->difference != NO_DIFFERENCE || !comparison->tree->tree_size)
		return NULL;
	offset += comparison->tree->tree_offset;
	TRY(image_load(comparison->image, offset, size, &stored));
	if (!memcmp(stored.data, wanted, size))
		return NULL;
	while (stored.data[same] == wanted[same])
		same++;
	comparison->difference = offset + same;
	return NULL;
}

static struct error *explain_difference(const struct comparison *comparison)
{
	struct image *image = comparison->image;
	char start[sizeof(AVB_ZEROED_TREE_MARK)] = "";

	TRY(image_read(image, comparison->tree->tree_offset, start, sizeof(start) - 1));
	if (str_equal(start, AVB_ZEROED_TREE_MARK))
		return error_fault("avb-tree-zeroed", "%s: its hash tree has been zeroed",
				   image->name);
	return error_fault("avb-tree-damaged", "%s: its stored hash tree is wrong at byte %llu",
			   image->name, (unsigned long long)comparison->difference);
}

static struct error *verify_tree(const struct avb_descriptor *tree, const struct avb_hash *hash,
				 struct image *image)
{
	struct comparison comparison = { tree, image, NO_DIFFERENCE };
	const struct avb_sink sink = { compare_stored, &comparison };
	uint8_t root[AVB_HASH_MAX_SIZE];

	TRY(avb_hashtree_check(tree, image->size));

	uint64_t size = avb_hashtree_size(tree, hash);

	if (tree->verity_version != AVB_VERITY_VERSION)
		return error_new("%s: trees of dm-verity version 0 are not supported", image->name);
	if (tree->tree_size && tree->tree_size != size)
		return error_fault(
			"avb-bad-hashtree",
			"%s: its data needs a tree of %llu bytes, not the %llu described",
			image->name, (unsigned long long)size, (unsigned long long)tree->tree_size);
	TRY(avb_hashtree_build(tree, hash, image, &sink, root));
	TRY(avb_contents_compare(tree, image, (struct span){ root, hash->size }));
	if (size && !tree->tree_size)
		return error_fault("avb-tree-zeroed", "%s: its hash tree was left out",
				   image->name);
	return comparison.difference == NO_DIFFERENCE ? NULL : explain_difference(&comparison);
}

struct error *avb_contents_verify(const struct avb_descriptor *descriptor, struct image *image)
{
	const struct avb_hash *hash;
	uint8_t digest[AVB_HASH_MAX_SIZE];

	TRY_IN(avb_hash_find(descriptor->hash_name, &hash), "descriptor of %s", descriptor->name);
	if (descriptor->tag == AVB_TAG_HASHTREE)
		return verify_tree(descriptor, hash, image);
	TRY(avb_hash_image(descriptor, hash, image, digest));
	return avb_contents_compare(descriptor, image, (struct span){ digest, hash->size });
}
