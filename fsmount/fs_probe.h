/* What a partition's first blocks say about its filesystem. Nothing here is verified. */
#pragma once

#include "common/image/image.h"

#define FS_LABEL_SIZE 17

struct fs_probe {
	const char *type; /* "ext4" (also for ext2 and ext3), "erofs", "f2fs"...; NULL if unknown */
	uint64_t size;    /* in bytes; 0 if the type does not say */
	/* The first 4 KiB are all zeros or all ones, and nothing known lies behind them. */
	bool wiped;
	const char *remains; /* what does lie behind them, if `type` does not say; or NULL */

	/* The rest is for ext4. */
	bool shared_blocks; /* deduplicated, so it can only be mounted read-only */
	bool unclean;
	uint32_t block_size;
	uint64_t reserved_blocks;
	uint16_t reserved_gid;
	uint32_t compat_features;
	uint32_t incompat_features;
	uint32_t ro_compat_features;
	char label[FS_LABEL_SIZE];
};

/* An unknown filesystem is no error. */
MUST_CHECK struct error *fs_probe(struct image *image, struct fs_probe *probe);
MUST_CHECK struct error *fs_probe_path(const char *path, struct fs_probe *probe);
/* Whether the driver for an fstab's `type` reads what was found. */
bool fs_probe_matches(const struct fs_probe *probe, const char *type);
/* Whether a filesystem of this type would have been recognised. */
bool fs_probe_knows(const char *type);
/* "filesystem-wrong-type", "-remains" or "-missing", for a `source` that is not `wanted`. */
MUST_CHECK struct error *fs_probe_mismatch(const struct fs_probe *probe, const char *source,
					   const char *wanted);
