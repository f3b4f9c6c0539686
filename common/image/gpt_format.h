/* A GUID partition table as it is stored, little-endian. */
#pragma once

#include "common/base.h"

#define GPT_SIGNATURE "EFI PART"
#define GPT_GUID_SIZE 16
#define GPT_NAME_UNITS 36

struct gpt_header {
	char signature[8];
	uint32_t revision;
	uint32_t size;
	uint32_t crc;
	uint32_t reserved;
	uint64_t own_sector;
	uint64_t other_sector;
	uint64_t first_usable;
	uint64_t last_usable;
	uint8_t guid[GPT_GUID_SIZE];
	uint64_t table_sector;
	uint32_t entry_count;
	uint32_t entry_size;
	uint32_t table_crc;
} PACKED;

struct gpt_entry {
	uint8_t type[GPT_GUID_SIZE];
	uint8_t guid[GPT_GUID_SIZE];
	uint64_t first_sector;
	uint64_t last_sector;
	uint64_t attributes;
	uint8_t name[2 * GPT_NAME_UNITS];
} PACKED;
