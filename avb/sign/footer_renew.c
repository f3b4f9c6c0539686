/* Lays out what follows a partition's contents, and renews a hash footer. */
#include "avb/sign/footer_renew.h"

#include "avb/digest/hash_find.h"
#include "avb/digest/hashtree.h"
#include "avb/format.h"
#include "avb/sign/encode.h"
#include "avb/verity_table.h"

uint64_t avb_tail_least_size(const struct avb_tail *tail, uint32_t block_size)
{
	return round_up(tail->vbmeta_offset + tail->vbmeta.size, block_size) + block_size;
}

struct error *avb_tail_finish(struct avb_tail *tail, const char *name, uint64_t original_size,
			      uint32_t block_size)
{
	uint64_t needed = avb_tail_least_size(tail, block_size);

	if (needed > tail->partition_size) {
		struct error *error =
			error_fault("image-too-large",
				    "%s does not fit its partition with an AVB footer", name);

		error_wanted(error, "at most %llu bytes", (unsigned long long)tail->partition_size);
		error_found(error, "%llu bytes", (unsigned long long)needed);
		return error;
	}
	memset(tail->footer, 0, sizeof(tail->footer));
	memcpy(tail->footer, AVB_FOOTER_MAGIC, AVB_MAGIC_SIZE);
	store_be32(tail->footer + FOOTER_AT_MAJOR, AVB_FOOTER_MAJOR);
	store_be64(tail->footer + FOOTER_AT_ORIGINAL_SIZE, original_size);
	store_be64(tail->footer + FOOTER_AT_VBMETA_OFFSET, tail->vbmeta_offset);
	store_be64(tail->footer + FOOTER_AT_VBMETA_SIZE, tail->vbmeta.size);
	return NULL;
}

struct error *avb_tail_append(const struct avb_tail *tail, struct output *out)
{
	TRY(output_pad_to(out, tail->vbmeta_offset));
	TRY(output_append(out, tail->vbmeta.data, tail->vbmeta.size));
	TRY(output_pad_to(out, tail->partition_size - sizeof(tail->footer)));
	return output_append(out, tail->footer, sizeof(tail->footer));
}

const struct avb_descriptor *vbmeta_own_descriptor(const struct vbmeta *vbmeta)
{
	const struct avb_footer *footer = &vbmeta->footer;

	/* Others may be included from other images, but tools write the image's own first. */
	vec_each(descriptor, &vbmeta->descriptors) {
		if (footer->present && descriptor->hash_name &&
		    descriptor->image_size >= footer->original_size &&
		    descriptor->image_size <= footer->vbmeta_offset &&
		    descriptor->image_size - footer->original_size < AVB_MAX_BLOCK_SIZE)
			return descriptor;
	}
	return NULL;
}

const struct avb_descriptor *vbmeta_own_hash(const struct vbmeta *vbmeta)
{
	const struct avb_descriptor *own = vbmeta_own_descriptor(vbmeta);

	if (!own)
		return avb_descriptors_find(&vbmeta->descriptors, AVB_TAG_HASH, NULL);
	return own->tag == AVB_TAG_HASH ? own : NULL;
}

struct error *avb_descriptor_rehash(struct avb_descriptor *descriptor, struct image *contents,
				    uint8_t *digest)
{
	const struct avb_hash *hash;

	descriptor->image_size = contents->size;
	TRY(avb_hash_find(descriptor->hash_name, &hash));
	TRY(avb_hash_image(descriptor, hash, contents, digest));
	/* A persistent digest stays out of the descriptor. */
	if (descriptor->digest.size)
		descriptor->digest = (struct span){ digest, hash->size };
	return NULL;
}

static struct error *renew_vbmeta(const struct vbmeta *old, struct image *contents,
				  const char *key_path, struct buf *out)
{
	const struct avb_descriptor *own = vbmeta_own_hash(old);
	uint8_t digest[AVB_HASH_MAX_SIZE];

	if (!own)
		return error_fault("avb-no-hash",
				   "%s: its AVB footer has no hash descriptor to renew", old->name);

	struct avb_descriptor renewed = *own;

	TRY(avb_descriptor_rehash(&renewed, contents, digest));
	if (key_path || renewed.image_size != own->image_size ||
	    !span_equal(renewed.digest, own->digest))
		return vbmeta_amend(old, own, &renewed,
				    &(struct avb_signer){ .key_path = key_path }, out);
	buf_append(out, old->bytes.data, old->bytes.size);
	return buf_check(out);
}

struct error *avb_footer_renew(const struct vbmeta *old, struct image *contents,
			       uint64_t partition_size, const char *key_path, struct avb_tail *tail)
{
	tail->vbmeta_offset = round_up(contents->size, AVB_BLOCK_SIZE);
	tail->partition_size = partition_size;
	TRY(renew_vbmeta(old, contents, key_path, &tail->vbmeta));
	return avb_tail_finish(tail, contents->name, contents->size, AVB_BLOCK_SIZE);
}
