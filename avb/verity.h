/* The dm-verity table for a hash-tree descriptor. */
#pragma once

#include "avb/descriptor.h"
#include "common/bootargs.h"

#define AVB_VERITY_TARGET "verity"

/* One target, which starts at sector 0. */
struct avb_verity_table {
	uint64_t sectors;
	const char *parameters; /* in the caller's arena */
};

/* Checks that the descriptor's numbers make sense and lie within a device of `device_size` bytes. */
MUST_CHECK struct error *avb_hashtree_check(const struct avb_descriptor *hashtree,
					    uint64_t device_size);
/*
 * `device` is a path or "major:minor". androidboot.veritymode chooses what corruption leads to.
 * This makes the checks above, except that against the device's size.
 */
MUST_CHECK struct error *avb_verity_table(const struct avb_descriptor *hashtree, const char *device,
					  const struct bootargs *args, struct arena *arena,
					  struct avb_verity_table *table);
