/* Gives edited contents, such as a repacked boot image, the hash footer that the old ones had. */
#pragma once

#include "avb/vbmeta.h"
#include "common/image/offline/output.h"

/* The vbmeta and the footer each start a block of this size, or of a sparse file's. */
#define AVB_BLOCK_SIZE 4096U

/* What follows the contents in a partition; all between these parts is zeros. */
struct avb_tail {
	struct buf vbmeta;
	uint64_t vbmeta_offset;
	uint8_t footer[AVB_FOOTER_SIZE]; /* the partition's last bytes */
	uint64_t partition_size;
};

/*
 * Fills a zeroed tail, whose `vbmeta` the caller frees. `old` comes from vbmeta_read or
 * vbmeta_parse; its salt, properties, other descriptors, flags and rollback index are kept.
 *
 * `key_path` names a private key to sign with, or is NULL. If `old` is signed, the contents changed
 * and there is no key, the fault is "avb-key-needed" and names the key. Contents that do not fit
 * are "image-too-large", with both sizes.
 */
MUST_CHECK struct error *avb_footer_renew(const struct vbmeta *old, struct image *contents,
					  uint64_t partition_size, const char *key_path,
					  struct avb_tail *tail);
/* The smallest partition that holds the tail. */
uint64_t avb_tail_least_size(const struct avb_tail *tail, uint32_t block_size);
/* Given the rest of a tail, checks that it fits the partition and writes its footer. */
MUST_CHECK struct error *avb_tail_finish(struct avb_tail *tail, const char *name,
					 uint64_t original_size, uint32_t block_size);
/* Appends the tail to an output that holds just the contents. */
MUST_CHECK struct error *avb_tail_append(const struct avb_tail *tail, struct output *out);

/* The descriptor of the contents that a vbmeta's footer is attached to, or NULL. */
const struct avb_descriptor *vbmeta_own_descriptor(const struct vbmeta *vbmeta);
/* The same if it is a hash descriptor. If no size matches, as under a stale footer, the first. */
const struct avb_descriptor *vbmeta_own_hash(const struct vbmeta *vbmeta);
/* Makes a hash descriptor describe all of `contents`. `digest` holds AVB_HASH_MAX_SIZE bytes. */
MUST_CHECK struct error *avb_descriptor_rehash(struct avb_descriptor *descriptor,
					       struct image *contents, uint8_t *digest);
