/* Compresses with the settings that the kernel's decompressors accept, the same bytes each time. */
#include <bzlib.h>
#include <lzma.h>
#include <zstd.h>

#include "common/cli/progress.h"
#include "common/codec/lzo.h"
#include "ramdisk/archive/compression.h"

#define CHUNK_SIZE (32 * 1024)
#define XZ_PRESET 6
/* The kernel allocates the whole dictionary. */
#define XZ_DICTIONARY_SIZE (1 << 20)
#define ZSTD_LEVEL 12
#define BZIP2_LEVEL 9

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

static struct error *pack_bzip2(struct span plain, struct buf *out, struct progress *progress)
{
	AUTO(BZ2_bzCompressEnd)
	bz_stream stream = { .next_in = (char *)plain.data, .avail_in = (unsigned)plain.size };
	char chunk[CHUNK_SIZE];
	int status = BZ2_bzCompressInit(&stream, BZIP2_LEVEL, 0, 0);

	while (status == BZ_OK || status == BZ_FINISH_OK) {
		stream.next_out = chunk;
		stream.avail_out = sizeof(chunk);
		status = BZ2_bzCompress(&stream, BZ_FINISH);
		buf_append(out, chunk, sizeof(chunk) - stream.avail_out);
		progress_update(progress, stream.total_in_lo32);
	}
	return status == BZ_STREAM_END ? NULL : error_no_memory();
}

static struct error *pack_whole(enum compression compression, struct image *image, struct buf *out)
{
	AUTO(progress_end) struct progress progress = progress_start("Compressing", image->size);
	AUTO(buf_free) struct buf whole = { 0 };

	TRY(image_load(image, 0, image->size, &whole));

	struct span plain = { whole.data, whole.size };

	if (compression == COMPRESSION_ZSTD)
		return pack_zstd(plain, out, &progress);
	if (compression == COMPRESSION_BZIP2)
		return pack_bzip2(plain, out, &progress);
	return compression == COMPRESSION_LZO ? lzop_encode(plain, out)
					      : pack_xz(compression, plain, out, &progress);
}

struct error *compression_pack(enum compression compression, struct image *plain, struct buf *out)
{
	if (compression == COMPRESSION_NONE)
		return image_load(plain, 0, plain->size, out);
	if (compression == COMPRESSION_GZIP)
		TRY(compression_pack_gzip(plain, out));
	else if (compression == COMPRESSION_LZ4 || compression == COMPRESSION_LZ4_FRAME)
		TRY(compression_pack_lz4(plain, out));
	else
		TRY(pack_whole(compression, plain, out));
	return buf_check(out);
}
