/*
 * Compressed data as an image. Each new image borrows its source and has its name, and the caller
 * closes it. `limit` bounds what is unpacked to learn a size.
 */
#pragma once

#include "common/codec/codec.h"

#define container_damaged(...) error_fault("container-damaged", __VA_ARGS__)
#define container_too_large(...) error_fault("container-too-large", __VA_ARGS__)

/* A zip entry's data, which starts `source`. */
struct zip_data {
	uint64_t size;
	bool deflated;
	bool crc_follows; /* after the data, and is not in `crc` */
	uint32_t crc;
};

MUST_CHECK struct error *unpacked_open(struct image *source, enum compression compression,
				       uint64_t limit, struct image **image);
MUST_CHECK struct error *unpacked_open_zip(struct image *source, const struct zip_data *entry,
					   struct image **image);

/* ---- The rest is for the files of each format. */

/* Through a scratch file. */
MUST_CHECK struct error *unpacked_spool(struct image *source, enum compression compression,
					uint64_t limit, struct image **image);
/* gzip if `entry` is NULL. */
MUST_CHECK struct error *unpacked_open_deflate(struct image *source, const struct zip_data *entry,
					       uint64_t limit, struct image **image);
MUST_CHECK struct error *unpacked_open_stored(struct image *source, const struct zip_data *entry,
					      struct image **image);
/* Leaves *image NULL if the frame's blocks cannot be decoded apart. */
MUST_CHECK struct error *unpacked_open_lz4(struct image *source, uint64_t limit,
					   struct image **image);
/* Compares the CRC of an entry whose stored bytes end at `end`. */
MUST_CHECK struct error *unpacked_check_zip(struct image *source, const struct zip_data *entry,
					    uint64_t end, uint32_t crc);
/* At the end of a stream: whether another of its format follows. Other data draws a warning. */
MUST_CHECK struct error *unpacked_goes_on(struct feed *feed, enum compression compression,
					  bool *more);
MUST_CHECK struct error *unpacked_too_large(const struct image *source, uint64_t limit);
