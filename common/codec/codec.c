/* The table of compression formats. */
#include "common/codec/codec.h"

#include <lz4.h>

#include "common/codec/decoders.h"
#include "common/codec/lzo.h"
#include "common/str.h"

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

/* The format has no end mark, so the end is wherever no further block can start. */
static bool lz4_ends_at(struct span rest)
{
	if (rest.size <= sizeof(uint32_t))
		return true;

	uint32_t size = load_le32(rest.data);

	return !size || size > LZ4_COMPRESSBOUND(COMPRESSION_LZ4_BLOCK_SIZE);
}

static struct error *decode_lz4(struct feed *feed, struct sink *sink)
{
	AUTO_FREE uint8_t *plain = TRY_ALLOC(malloc(COMPRESSION_LZ4_BLOCK_SIZE));
	struct span *input = &feed->rest, block;
	bool any = false;

	TRY(feed_take(feed, sizeof(uint32_t), &block));
	TRY(feed_want(feed, COMPRESSION_MAGIC_SIZE));
	while (!lz4_ends_at(*input)) {
		size_t stored = sizeof(uint32_t) + load_le32(input->data);

		TRY(feed_want(feed, stored + COMPRESSION_MAGIC_SIZE));

		bool whole = span_slice(*input, sizeof(uint32_t), load_le32(input->data), &block);
		int size = whole ? LZ4_decompress_safe((const char *)block.data, (char *)plain,
						       (int)block.size, COMPRESSION_LZ4_BLOCK_SIZE)
				 : -1;

		/* The magic of gzip, for one, also reads as the size of a block. */
		if (size < 0 && compression_detect(*input) != COMPRESSION_NONE)
			break;
		if (size < 0)
			return whole ? compression_damaged("a block does not decode")
				     : compression_truncated();
		TRY(sink->take(sink, plain, (size_t)size));
		any |= size > 0;
		span_skip(input, stored);
	}
	return any ? NULL : compression_truncated();
}

static const struct format {
	const char *name;
	const char *magic;
	size_t magic_size;
	struct error *(*decode)(struct feed *feed, struct sink *sink);
} formats[COMPRESSION_COUNT] = {
	[COMPRESSION_NONE] = { "none", MAGIC(""), NULL },
	[COMPRESSION_GZIP] = { "gzip", MAGIC("\x1f\x8b\x08"), decode_gzip },
	[COMPRESSION_LZ4] = { "lz4", MAGIC("\x02\x21\x4c\x18"), decode_lz4 },
	[COMPRESSION_LZ4_FRAME] = { "lz4-frame", MAGIC("\x04\x22\x4d\x18"), decode_lz4_frame },
	[COMPRESSION_XZ] = { "xz", MAGIC("\xfd\x37\x7a\x58\x5a\x00"), decode_xz },
	[COMPRESSION_LZMA] = { "lzma", MAGIC("\x5d\x00\x00"), decode_xz },
	[COMPRESSION_ZSTD] = { "zstd", MAGIC("\x28\xb5\x2f\xfd"), decode_zstd },
	[COMPRESSION_BZIP2] = { "bzip2", MAGIC("BZh"), decode_bzip2 },
	[COMPRESSION_LZO] = { "lzo", MAGIC("\x89LZO"), lzop_decode },
	[COMPRESSION_BROTLI] = { "brotli", MAGIC(""), decode_brotli },
};

enum compression compression_detect(struct span data)
{
	for (enum compression each = COMPRESSION_GZIP; each < COMPRESSION_BROTLI; each++)
		if (span_has_at(data, 0, formats[each].magic, formats[each].magic_size))
			return each;
	return COMPRESSION_NONE;
}

const char *compression_name(enum compression compression)
{
	return formats[compression].name;
}

struct error *compression_from_name(const char *name, enum compression *compression)
{
	for (enum compression each = COMPRESSION_NONE; each < COMPRESSION_BROTLI; each++) {
		if (str_equal(name, formats[each].name)) {
			*compression = each;
			return NULL;
		}
	}

	struct error *error = error_fault("compression-unsupported", "no compression '%s'", name);

	error_wanted(error, "gzip, lz4, xz, lzma, zstd, bzip2, lzo or none");
	return error;
}

struct error *compression_decode(enum compression compression, struct feed *feed, struct sink *sink)
{
	const struct format *format = &formats[compression];

	if (!format->decode)
		return error_fault("compression-unsupported", "the data is not compressed");
	TRY_IN(format->decode(feed, sink), "%s", format->name);
	return NULL;
}
