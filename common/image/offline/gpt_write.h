/* Writes a disk with a GUID partition table and sectors of 512 bytes. */
#pragma once

#include "common/image/gpt_format.h"
#include "common/image/offline/output.h"

#define GPT_MAX_PARTITIONS 128U
#define GPT_ALIGNMENT MIB

/* It borrows its name and its contents. */
struct gpt_draft_partition {
	const char *name; /* ASCII, of at most GPT_NAME_UNITS characters */
	uint8_t guid[GPT_GUID_SIZE];
	bool esp;               /* an EFI system partition, and not Linux's data */
	uint64_t size;          /* in whole sectors */
	struct image *contents; /* no larger than that, or NULL */
};

/* The partitions are aligned, in order. `out` is empty. */
MUST_CHECK struct error *gpt_write(const uint8_t *disk_guid,
				   const struct gpt_draft_partition *partitions, size_t count,
				   struct output *out);
