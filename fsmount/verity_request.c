/* Turns an fstab entry's avb flags into a request to the avb library. */
#include "fsmount/verity_request.h"

#include "common/str.h"

struct error *verity_load_anchors(struct verity_anchors *anchors, struct arena *arena,
				  const struct tree *tree, const struct fstab_entry *entry)
{
	char *digest = NULL;

	if (entry->avb_keys)
		TRY(avb_keys_load(&anchors->keys, arena, tree, entry->avb_keys));
	if (entry->avb_hashtree_digest && !anchors->root_digest)
		TRY(tree_read_value(tree, entry->avb_hashtree_digest, arena, &digest));
	if (digest)
		anchors->root_digest = str_trim(digest);
	return NULL;
}

void verity_anchors_free(struct verity_anchors *anchors)
{
	vec_free(&anchors->keys);
}

/* AOSP looks at the digest only on an entry that has neither of the other flags. */
static bool trusts_digest(const struct fstab_entry *entry)
{
	return entry->avb_hashtree_digest && !entry->avb_keys && !(entry->flags & FSTAB_AVB);
}

bool verity_reads_partition(const struct fstab_entry *entry)
{
	return entry->avb_keys || trusts_digest(entry);
}

struct error *verity_decide(struct avb_trust *trust, const struct fstab_entry *entry,
			    const struct verity_anchors *anchors, struct image *image,
			    struct avb_verdict *verdict)
{
	struct avb_request request = {
		.partition = entry->partition,
		.image = image,
		.chained = entry->flags & FSTAB_AVB,
		.keys = entry->avb_keys ? &anchors->keys : NULL,
		/* A malformed one becomes the largest. */
		.min_rollback_index = (uint64_t)entry->min_rollback_index,
	};

	/* A missing file is a digest that nothing matches, not a reason to verify less. */
	if (trusts_digest(entry))
		request.root_digest = anchors->root_digest ?: "";

	struct error *error = avb_trust_decide(trust, &request, verdict);

	if (error && trusts_digest(entry) && !anchors->root_digest)
		return error_context(error, "%s does not exist", entry->avb_hashtree_digest);
	return error;
}

struct error *verity_device_name(const struct fstab_entry *entry, char name[static DM_NAME_SIZE])
{
	if (!str_equal(entry->target, "/"))
		return str_format(name, DM_NAME_SIZE, "%s-verity", str_basename(entry->target));
	return str_format(name, DM_NAME_SIZE, "%s",
			  entry->flags & FSTAB_AVB ? "vroot" : "system-verity");
}
