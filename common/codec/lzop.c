/* lzop's files: a header, then blocks with their sizes and checksums. Numbers are big-endian. */
#include <zlib.h>

#include "common/codec/lzo.h"

#define MAGIC "\x89LZO\0\r\n\x1a\n"
#define MAGIC_SIZE (sizeof(MAGIC) - 1)
/* The kernel takes no larger block, and lzop writes none. */
#define BLOCK_SIZE ((size_t)(256 * KIB))
#define OLDEST_VERSION 0x0940

enum header_field {
	AT_VERSION = 9,
	AT_FLAGS = 17,
	AT_NAME_SIZE = 33,
	HEADER_SIZE = 34
};

enum flag {
	PLAIN_ADLER = 0x1,
	PACKED_ADLER = 0x2,
	EXTRA_FIELD = 0x40,
	PLAIN_CRC = 0x100,
	PACKED_CRC = 0x200,
	FILTER = 0x800,
};

static struct error *take_word(struct feed *feed, bool present, uint32_t *value)
{
	struct span word;

	if (!present)
		return NULL;
	TRY(feed_take(feed, sizeof(*value), &word));
	*value = load_be32(word.data);
	return NULL;
}

static struct error *read_header(struct feed *feed, uint32_t *flags)
{
	struct span header;

	TRY(feed_take(feed, HEADER_SIZE, &header));
	*flags = load_be32(header.data + AT_FLAGS);
	if (load_be16(header.data + AT_VERSION) < OLDEST_VERSION || *flags & (EXTRA_FIELD | FILTER))
		return compression_damaged(
			"its header has an old version, a filter or extra fields");
	return feed_take(feed, header.data[AT_NAME_SIZE] + sizeof(uint32_t), &header);
}

static struct error *read_block(struct feed *feed, uint32_t flags, uint8_t *plain, uint32_t size)
{
	uint32_t stored = 0, adler = 0, crc = 0, ignored;
	struct span packed;

	TRY(take_word(feed, true, &stored));
	if (size > BLOCK_SIZE || stored > size)
		return compression_damaged("a block is too large");
	TRY(take_word(feed, flags & PLAIN_ADLER, &adler));
	TRY(take_word(feed, flags & PLAIN_CRC, &crc));
	TRY(take_word(feed, flags & PACKED_ADLER && stored < size, &ignored));
	TRY(take_word(feed, flags & PACKED_CRC && stored < size, &ignored));
	TRY(feed_take(feed, stored, &packed));
	if (stored == size)
		memcpy(plain, packed.data, size);
	else if (!lzo_decode(packed, plain, size))
		return compression_damaged("a block does not decode");
	if ((flags & PLAIN_ADLER && adler != adler32(1, plain, size)) ||
	    (flags & PLAIN_CRC && crc != crc32(0, plain, size)))
		return compression_damaged("a block fails its checksum");
	return NULL;
}

struct error *lzop_decode(struct feed *feed, struct sink *sink)
{
	AUTO_FREE uint8_t *plain = TRY_ALLOC(malloc(BLOCK_SIZE));
	uint32_t flags = 0, size = 0;

	TRY(read_header(feed, &flags));
	for (;;) {
		TRY(take_word(feed, true, &size));
		if (!size)
			return NULL;
		TRY(read_block(feed, flags, plain, size));
		TRY(sink->take(sink, plain, size));
	}
}

static void put_word(struct buf *out, size_t value)
{
	uint32_t word = htobe32((uint32_t)value);

	buf_append(out, &word, sizeof(word));
}

struct error *lzop_encode(struct span plain, struct buf *out)
{
	/*
	 * Versions, LZO1X-1 at level 5, Unix with PLAIN_ADLER, a file's mode, no
	 * time and no name.
	 */
	static const uint8_t header[HEADER_SIZE] =
		MAGIC "\x10\x40\x20\xa0\x09\x40\x01\x05\x03\0\0\x01\0\0\x81\xa4";

	buf_append(out, header, sizeof(header));
	put_word(out, adler32(1, header + MAGIC_SIZE, sizeof(header) - MAGIC_SIZE));
	while (plain.size) {
		AUTO(buf_free) struct buf packed = { 0 };
		struct span block = { plain.data, MIN(plain.size, BLOCK_SIZE) };

		TRY(lzo_encode(block, &packed));
		put_word(out, block.size);
		put_word(out, MIN(packed.size, block.size));
		put_word(out, adler32(1, block.data, (uInt)block.size));
		buf_append(out, packed.size < block.size ? packed.data : block.data,
			   MIN(packed.size, block.size));
		span_skip(&plain, block.size);
	}
	put_word(out, 0);
	return buf_check(out);
}
