/*
 * Reading a vbmeta and the footer that points to it, and checking its signature. A struct vbmeta
 * owns its own copy of the bytes, and everything reached through it, until vbmeta_free.
 */
#pragma once

#include "avb/descriptor.h"
#include "common/image/image.h"

/* The newest format that we read. AVB_VERSION is also the value of INIT_AVB_VERSION. */
#define AVB_VERSION_MAJOR 1U
#define AVB_VERSION_MINOR 3U
#define AVB_VERSION "1.3"

#define AVB_FOOTER_MAGIC "AVBf"
#define AVB_FOOTER_SIZE 64U
#define VBMETA_MAGIC "AVB0"
#define VBMETA_HEADER_SIZE 256U
#define VBMETA_MAX_SIZE (64 * KIB)

#define VBMETA_HASHTREE_DISABLED 1U
#define VBMETA_VERIFICATION_DISABLED 2U
#define VBMETA_DISABLE_FLAGS (VBMETA_HASHTREE_DISABLED | VBMETA_VERIFICATION_DISABLED)

/* The last bytes of a partition that carries its own vbmeta. */
struct avb_footer {
	bool present;
	uint32_t major;
	uint32_t minor;
	uint64_t original_size; /* of the contents, before anything was appended */
	uint64_t vbmeta_offset;
	uint64_t vbmeta_size;
};

struct avb_algorithm {
	const char *name;            /* "SHA256_RSA4096", or "NONE" */
	uint32_t type;               /* as stored; 0 for NONE */
	unsigned key_bits;           /* 0 for NONE, or if it is unknown */
	const struct avb_hash *hash; /* likewise NULL */
};

struct vbmeta {
	/*
	 * Set before reading, it lets pass two things that an edit must refuse: a stale original
	 * size, which libavb never reads, and an unknown algorithm, which vbmeta_verify then
	 * reports.
	 */
	bool for_boot;
	struct arena arena;
	const char *name; /* the image's, for messages */
	struct avb_footer footer;
	struct span bytes; /* header, authentication block and auxiliary block */
	struct span authentication;
	struct span auxiliary;

	uint32_t required_minor;
	const struct avb_algorithm *algorithm;
	struct span digest;
	struct span signature;
	struct span public_key;
	struct span key_metadata;
	uint64_t rollback_index;
	uint32_t rollback_location;
	uint32_t flags;
	const char *release;
	struct avb_descriptors descriptors;
};

/* NULL for one that we do not know. */
const struct avb_algorithm *avb_algorithm_by_type(uint32_t type);

/* An image with no footer is no error: `present` is then false. */
MUST_CHECK struct error *avb_footer_read(struct image *image, struct avb_footer *footer);
/* Likewise, but `original_size` may be anything. */
MUST_CHECK struct error *avb_footer_read_for_boot(struct image *image, struct avb_footer *footer);

/*
 * These check the structure but not the signature. They need a zeroed `vbmeta`, which must be freed
 * even after a failure. The fault is "avb-no-vbmeta" if there is none at all.
 */
MUST_CHECK struct error *vbmeta_parse(struct vbmeta *vbmeta, const char *name, const void *data,
				      size_t size);
/* Follows the footer, or reads from the start of an image that has none. */
MUST_CHECK struct error *vbmeta_read(struct vbmeta *vbmeta, struct image *image);
/* Reads from the start and ignores any footer, as a bootloader does in a "vbmeta..." partition. */
MUST_CHECK struct error *vbmeta_read_bare(struct vbmeta *vbmeta, struct image *image);
void vbmeta_free(struct vbmeta *vbmeta);

/*
 * Checks the signature against the key inside the vbmeta; whether that key is trusted is the
 * caller's question. The faults are "avb-unsigned", "avb-bad-signature" and
 * "avb-unknown-algorithm".
 */
MUST_CHECK struct error *vbmeta_verify(const struct vbmeta *vbmeta);

#define AVB_KEY_ID_SIZE 41
/* The SHA-1 of a public key in hex, by which avbtool names keys. Returns `out`. */
const char *avb_key_id(struct span public_key, char out[static AVB_KEY_ID_SIZE]);
