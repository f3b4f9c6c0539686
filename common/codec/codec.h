/* Compression formats, told by content, and their decoders as streams. */
#pragma once

#include "common/bytes.h"
#include "common/image/image.h"

enum compression {
	COMPRESSION_NONE,
	COMPRESSION_GZIP,
	COMPRESSION_LZ4, /* the legacy format, the only one that the kernel reads */
	COMPRESSION_LZ4_FRAME,
	COMPRESSION_XZ,
	COMPRESSION_LZMA,
	COMPRESSION_ZSTD,
	COMPRESSION_BZIP2,
	COMPRESSION_LZO,    /* lzop's files */
	COMPRESSION_BROTLI, /* last, since it has no magic and is for no ramdisk */
	COMPRESSION_COUNT
};

#define COMPRESSION_LZ4_MAGIC 0x184c2102
#define COMPRESSION_LZ4_BLOCK_SIZE (8 << 20)
#define COMPRESSION_MAGIC_SIZE 6

/* A decoder's input: `rest`, and then `image` from `next` on, if there is one. */
struct feed {
	struct span rest;
	struct image *image;
	uint64_t next;
	struct buf held; /* what was read from the image; free it with feed_free */
};

/* Where a decoder's output goes. An error from `take` ends the decoding. */
struct sink {
	struct error *(*take)(struct sink *sink, const uint8_t *data, size_t size);
};

enum compression compression_detect(struct span data);
const char *compression_name(enum compression compression);
MUST_CHECK struct error *compression_from_name(const char *name, enum compression *compression);

/* Decodes one stream, and leaves the feed at its end. The faults are "compression-...". */
MUST_CHECK struct error *compression_decode(enum compression compression, struct feed *feed,
					    struct sink *sink);

/* Fills a buffer, and then fails with "compression-too-large". */
struct buffer_sink {
	struct sink sink;
	uint8_t *data;
	size_t capacity;
	size_t size;
	bool full;
};

struct buffer_sink buffer_sink(void *data, size_t capacity);

/* Makes `rest` hold at least `size` bytes, or all that is left. */
MUST_CHECK struct error *feed_want(struct feed *feed, size_t size);
/* Takes exactly `size` bytes, which last until the next call; or "compression-truncated". */
MUST_CHECK struct error *feed_take(struct feed *feed, size_t size, struct span *taken);
/* How far into the image the feed has come. */
uint64_t feed_position(const struct feed *feed);
void feed_free(struct feed *feed);

#define compression_truncated() error_fault("compression-truncated", "the stream is truncated")
#define compression_damaged(why)                                                                   \
	error_fault("compression-damaged", "the stream is damaged: %s", why)
MUST_CHECK struct error *compression_too_large(size_t limit);
