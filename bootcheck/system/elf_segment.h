/* The program headers of a little-endian ELF file, of either width. */
#pragma once

#include "common/bytes.h"

struct elf_segment {
	uint64_t type;
	uint64_t offset;
	uint64_t size; /* in the file */
};

/* False past the last one, or if the file is not ELF or ends first. */
bool elf_segment_at(struct span file, size_t index, struct elf_segment *segment);
