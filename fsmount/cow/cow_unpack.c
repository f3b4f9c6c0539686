/* Decompresses the data of one operation. */
#include <brotli/decode.h>
#include <lz4.h>
#include <zlib.h>
#include <zstd.h>

#include "common/bytes.h"
#include "fsmount/cow/cow_index.h"

/* Each returns the size of the result, or 0 for a damaged stream. */
static size_t from_zlib(struct span packed, uint8_t *out, size_t size)
{
	uLongf length = size;

	return uncompress(out, &length, packed.data, packed.size) == Z_OK ? length : 0;
}

static size_t from_brotli(struct span packed, uint8_t *out, size_t size)
{
	return BrotliDecoderDecompress(packed.size, packed.data, &size, out) ==
			       BROTLI_DECODER_RESULT_SUCCESS
		       ? size
		       : 0;
}

static size_t from_lz4(struct span packed, uint8_t *out, size_t size)
{
	int length = LZ4_decompress_safe((const char *)packed.data, (char *)out, (int)packed.size,
					 (int)size);

	return length > 0 ? (size_t)length : 0;
}

static size_t from_zstd(struct span packed, uint8_t *out, size_t size)
{
	size_t length = ZSTD_decompress(out, size, packed.data, packed.size);

	return ZSTD_isError(length) ? 0 : length;
}

static const struct {
	const char *name;
	size_t (*unpack)(struct span packed, uint8_t *out, size_t size);
} formats[] = {
	[COW_ZLIB] = { "zlib", from_zlib },
	[COW_BROTLI] = { "brotli", from_brotli },
	[COW_LZ4] = { "lz4", from_lz4 },
	[COW_ZSTD] = { "zstd", from_zstd },
};

struct error *cow_unpack(struct image *cow, const struct cow_operation *operation, uint8_t *out,
			 size_t size)
{
	AUTO(buf_free) struct buf packed = { 0 };

	if (operation->compression == COW_RAW)
		return image_read(cow, operation->data, out, size);
	TRY(image_load(cow, operation->data, operation->length, &packed));
	if (formats[operation->compression].unpack((struct span){ packed.data, packed.size }, out,
						   size) == size)
		return NULL;
	return cow_damaged("its %s data is damaged", formats[operation->compression].name);
}
