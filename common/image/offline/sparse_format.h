/* The layout of an Android sparse file, for its reader and writer. Numbers are little-endian. */
#pragma once

#include "common/base.h"

#define SPARSE_MAGIC 0xed26ff3aU
#define SPARSE_MAJOR_VERSION 1
#define SPARSE_WORD_SIZE 4 /* of a fill value or a checksum */

enum sparse_chunk_type {
	SPARSE_CHUNK_RAW = 0xcac1,
	SPARSE_CHUNK_FILL,
	SPARSE_CHUNK_DONT_CARE,
	SPARSE_CHUNK_CRC32
};

struct sparse_header {
	uint32_t magic;
	uint16_t major_version;
	uint16_t minor_version;
	uint16_t header_size;
	uint16_t chunk_header_size;
	uint32_t block_size;
	uint32_t blocks;
	uint32_t chunks;
	uint32_t checksum;
} PACKED;

struct sparse_chunk_header {
	uint16_t type;
	uint16_t reserved;
	uint32_t blocks;
	uint32_t stored_size; /* with this header */
} PACKED;
