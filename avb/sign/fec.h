/* The Reed-Solomon codes with which dm-verity repairs damaged blocks. */
#pragma once

#include "avb/digest/hashtree.h"

/* The size of the codes for `covered` bytes. */
uint64_t avb_fec_size(uint64_t covered, uint32_t block_size, uint32_t roots);
/* Encodes the whole image, with `roots` in the kernel's range. Several threads call the sink. */
MUST_CHECK struct error *avb_fec_build(struct image *image, uint32_t block_size, uint32_t roots,
				       const struct avb_sink *sink);
