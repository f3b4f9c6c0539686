/* Where things are in AVB's structures, for the readers and the writers. Numbers are big-endian. */
#pragma once

#include "avb/descriptor.h"

#define AVB_MAGIC_SIZE 4U
#define AVB_FOOTER_MAJOR 1U

/* The minor version of the format that brought each feature. */
enum {
	AVB_MINOR_HASH_FLAGS = 1, /* and persistent digests */
	AVB_MINOR_ROLLBACK_LOCATION,
	AVB_MINOR_CHAIN_FLAGS
};

enum {
	FOOTER_AT_MAJOR = 4,
	FOOTER_AT_MINOR = 8,
	FOOTER_AT_ORIGINAL_SIZE = 12,
	FOOTER_AT_VBMETA_OFFSET = 20,
	FOOTER_AT_VBMETA_SIZE = 28
};

/* A "range" is an offset within a block and then a size, of 8 bytes each. */
enum {
	HEADER_AT_MAJOR = 4,
	HEADER_AT_MINOR = 8,
	HEADER_AT_AUTHENTICATION_SIZE = 12,
	HEADER_AT_AUXILIARY_SIZE = 20,
	HEADER_AT_ALGORITHM = 28,
	HEADER_AT_DIGEST_RANGE = 32,
	HEADER_AT_SIGNATURE_RANGE = 48,
	HEADER_AT_KEY_RANGE = 64,
	HEADER_AT_KEY_METADATA_RANGE = 80,
	HEADER_AT_DESCRIPTORS_RANGE = 96,
	HEADER_AT_ROLLBACK_INDEX = 112,
	HEADER_AT_FLAGS = 120,
	HEADER_AT_ROLLBACK_LOCATION = 124,
	HEADER_AT_RELEASE = 128
};

#define VBMETA_RELEASE_SIZE 48U
#define VBMETA_BLOCK_ALIGNMENT 64U

/* A public key: its bits, -1/n mod 2^32, the modulus n, and 2^(2 * bits) mod n. */
enum {
	KEY_AT_INVERSE = 4,
	KEY_AT_MODULUS = 8
};

#define AVB_KEY_EXPONENT 65537
#define AVB_KEY_MAX_BYTES 1024U

/* A descriptor: a tag and a size, then a fixed part, then the data whose sizes that part gives. */
#define DESCRIPTOR_HEADER_SIZE 16U
#define DESCRIPTOR_ALIGNMENT 8U
#define DESCRIPTOR_HASH_NAME_SIZE 32U
#define DESCRIPTOR_MAX_FIELDS 14

enum avb_field_kind {
	FIELD_NUMBER,    /* a uint32_t or uint64_t member */
	FIELD_HASH_NAME, /* text padded with NULs */
	FIELD_TEXT,      /* the size of a string that follows the fixed part */
	FIELD_BYTES      /* the size of a span that follows the fixed part */
};

struct avb_field {
	uint8_t kind;
	uint8_t width;  /* bytes in the fixed part; 0 after the last field */
	uint8_t member; /* offset in struct avb_descriptor */
};

struct avb_layout {
	uint8_t fixed_size; /* with the reserved bytes at its end */
	bool terminated;    /* each piece of data is followed by a NUL */
	struct avb_field fields[DESCRIPTOR_MAX_FIELDS + 1];
};

/* NULL for a tag that we do not know. */
const struct avb_layout *avb_layout_of(uint64_t tag);
