/* The dm-verity table for a hash-tree descriptor. */
#pragma once

#include "avb/descriptor.h"
#include "common/android/bootargs.h"

#define AVB_VERITY_TARGET "verity"
#define AVB_VERITY_VERSION 1U
#define AVB_SECTOR_SIZE 512U
#define AVB_MAX_BLOCK_SIZE 65536U
/* The kernel's limits. */
#define AVB_FEC_MIN_ROOTS 2U
#define AVB_FEC_MAX_ROOTS 24U

/* One target, which starts at sector 0. */
struct avb_verity_table {
	uint64_t sectors;
	const char *parameters; /* in the caller's arena */
};

bool avb_block_size_is_valid(uint64_t size);
/* Checks that the descriptor's numbers make sense and lie within `device_size` bytes. */
MUST_CHECK struct error *avb_hashtree_check(const struct avb_descriptor *hashtree,
					    uint64_t device_size);
/* Checks that a kernel with pages of this size takes the descriptor's blocks. */
MUST_CHECK struct error *avb_hashtree_check_page(const struct avb_descriptor *hashtree,
						 size_t page_size);
/*
 * `device` is a path or "major:minor". androidboot.veritymode chooses what corruption leads to.
 * This makes the checks above, except that against the device's size.
 */
MUST_CHECK struct error *avb_verity_table(const struct avb_descriptor *hashtree, const char *device,
					  const struct bootargs *args, struct arena *arena,
					  struct avb_verity_table *table);

/* Parts of a table, for a descriptor that has been checked: the words up to the salt, and FEC's. */
void avb_verity_geometry(const struct avb_descriptor *hashtree, const char *device,
			 struct buf *out);
#define AVB_VERITY_FEC_WORDS 8U
void avb_verity_fec(const struct avb_descriptor *hashtree, const char *device, struct buf *out);
