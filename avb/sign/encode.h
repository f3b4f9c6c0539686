/* Writes descriptors and whole, signed vbmetas. The caller frees the buffers. */
#pragma once

#include "avb/sign/signer.h"

struct vbmeta_draft {
	uint32_t required_minor;
	uint64_t rollback_index;
	uint32_t rollback_location;
	uint32_t flags;
	const char *release; /* cut to 47 bytes */
	struct span key_metadata;
	struct span descriptors; /* encoded */
};

/* Appends. The kind must be a known one. `raw` is not used. */
void avb_descriptor_encode(const struct avb_descriptor *descriptor, struct buf *out);
/* The oldest format version that can hold the descriptor. */
uint32_t avb_descriptor_minor(const struct avb_descriptor *descriptor);

/* Finds what is wrong with a signer's algorithm and key, before long work is done. */
MUST_CHECK struct error *avb_signer_check(const struct avb_signer *signer);
/* These two fill an empty buffer. */
MUST_CHECK struct error *vbmeta_encode(const struct vbmeta_draft *draft,
				       const struct avb_signer *signer, struct buf *out);
/*
 * A copy of `old` with one of its descriptors, or none for NULL, replaced. The algorithm, unless
 * the signer names one, is the old one at the new key's size. The fault "avb-key-needed" names the
 * key that is missing.
 */
MUST_CHECK struct error *vbmeta_amend(const struct vbmeta *old, const struct avb_descriptor *target,
				      const struct avb_descriptor *replacement,
				      const struct avb_signer *signer, struct buf *out);
