/* Compresses with the settings that the kernel's decompressors accept, the same bytes each time. */
#define ZLIB_CONST
#include <lz4hc.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "common/cli/progress.h"
#include "ramdisk/archive/compression.h"

#define CHUNK_SIZE (32 * 1024)
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)
#define GZIP_MEMORY_LEVEL 8
#define XZ_PRESET 6
/* The kernel allocates the whole dictionary. */
#define XZ_DICTIONARY_SIZE (1 << 20)
#define ZSTD_LEVEL 12

static struct error *pack_gzip(struct span plain, struct buf *out, struct progress *progress)
{
	AUTO(deflateEnd) z_stream stream = { .next_in = plain.data, .avail_in = (uInt)plain.size };
	uint8_t chunk[CHUNK_SIZE];
	int status = deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW_BITS,
				  GZIP_MEMORY_LEVEL, Z_DEFAULT_STRATEGY);

	while (status == Z_OK) {
		stream.next_out = chunk;
		stream.avail_out = sizeof(chunk);
		status = deflate(&stream, Z_FINISH);
		buf_append(out, chunk, sizeof(chunk) - stream.avail_out);
		progress_update(progress, stream.total_in);
	}
	return status == Z_STREAM_END ? NULL : error_new("gzip: %s", zError(status));
}

static void append_le32(struct buf *out, uint32_t value)
{
	uint8_t bytes[sizeof(value)];

	store_le32(bytes, value);
	buf_append(out, bytes, sizeof(bytes));
}

static struct error *pack_lz4(struct span plain, struct buf *out, struct progress *progress)
{
	int capacity = LZ4_COMPRESSBOUND(COMPRESSION_LZ4_BLOCK_SIZE);
	AUTO_FREE char *block = TRY_ALLOC(malloc((size_t)capacity));

	append_le32(out, COMPRESSION_LZ4_MAGIC);
	while (plain.size) {
		size_t taken = MIN(plain.size, (size_t)COMPRESSION_LZ4_BLOCK_SIZE);
		int size = LZ4_compress_HC((const char *)plain.data, block, (int)taken, capacity,
					   LZ4HC_CLEVEL_DEFAULT);

		if (size <= 0)
			return error_no_memory();
		append_le32(out, (uint32_t)size);
		buf_append(out, block, (size_t)size);
		span_skip(&plain, taken);
		progress_update(progress, progress->total - plain.size);
	}
	return NULL;
}

static lzma_ret start_xz(lzma_stream *stream, enum compression compression)
{
	lzma_options_lzma options;
	lzma_filter filters[] = { { LZMA_FILTER_LZMA2, &options }, { LZMA_VLI_UNKNOWN, NULL } };

	if (lzma_lzma_preset(&options, XZ_PRESET))
		return LZMA_OPTIONS_ERROR;
	options.dict_size = XZ_DICTIONARY_SIZE;
	if (compression == COMPRESSION_LZMA)
		return lzma_alone_encoder(stream, &options);
	/* The kernel refuses xz's usual CRC-64. */
	return lzma_stream_encoder(stream, filters, LZMA_CHECK_CRC32);
}

static struct error *pack_xz(enum compression compression, struct span plain, struct buf *out,
			     struct progress *progress)
{
	AUTO(lzma_end) lzma_stream stream = LZMA_STREAM_INIT;
	uint8_t chunk[CHUNK_SIZE];
	lzma_ret status = start_xz(&stream, compression);

	stream.next_in = plain.data;
	stream.avail_in = plain.size;
	while (status == LZMA_OK) {
		stream.next_out = chunk;
		stream.avail_out = sizeof(chunk);
		status = lzma_code(&stream, LZMA_FINISH);
		buf_append(out, chunk, sizeof(chunk) - stream.avail_out);
		progress_update(progress, stream.total_in);
	}
	if (status == LZMA_MEM_ERROR)
		return error_no_memory();
	return status == LZMA_STREAM_END ? NULL : error_new("liblzma: error %d", (int)status);
}

static void zstd_release(ZSTD_CCtx **stream)
{
	ZSTD_freeCCtx(*stream);
}

static struct error *pack_zstd(struct span plain, struct buf *out, struct progress *progress)
{
	AUTO(zstd_release) ZSTD_CCtx *stream = TRY_ALLOC(ZSTD_createCCtx());
	ZSTD_inBuffer input = { plain.data, plain.size, 0 };
	uint8_t chunk[CHUNK_SIZE];
	size_t status = ZSTD_CCtx_setParameter(stream, ZSTD_c_compressionLevel, ZSTD_LEVEL);

	for (bool more = true; more && !ZSTD_isError(status); more = status) {
		ZSTD_outBuffer output = { chunk, sizeof(chunk), 0 };

		status = ZSTD_compressStream2(stream, &output, &input, ZSTD_e_end);
		buf_append(out, chunk, output.pos);
		progress_update(progress, input.pos);
	}
	if (ZSTD_isError(status))
		return error_new("zstd: %s", ZSTD_getErrorName(status));
	return NULL;
}

struct error *compression_pack(enum compression compression, struct span plain, struct buf *out)
{
	AUTO(progress_end) struct progress progress = progress_start("Compressing", plain.size);

	switch (compression) {
	case COMPRESSION_NONE:
		buf_append(out, plain.data, plain.size);
		break;
	case COMPRESSION_GZIP:
		TRY(pack_gzip(plain, out, &progress));
		break;
	case COMPRESSION_LZ4:
	case COMPRESSION_LZ4_FRAME:
		TRY(pack_lz4(plain, out, &progress));
		break;
	case COMPRESSION_XZ:
	case COMPRESSION_LZMA:
		TRY(pack_xz(compression, plain, out, &progress));
		break;
	case COMPRESSION_ZSTD:
		TRY(pack_zstd(plain, out, &progress));
		break;
	default:
		return error_fault("compression-unsupported", "cannot write %s",
				   compression_name(compression));
	}
	return buf_check(out);
}
