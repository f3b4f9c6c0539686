/* Tells compression formats apart and unpacks them. */
#include "ramdisk/archive/compression.h"

#define ZLIB_CONST
#include <lz4.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "common/str.h"

#define CHUNK_SIZE (128 * 1024)
/* Longer output is first only measured, so that a bomb is refused before it takes any memory. */
#define UNMEASURED_MAX_SIZE (32 * MIB)
#define WINDOW_MAX_LOG 27
#define WINDOW_MAX_MEMORY (130 * MIB)
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

struct sink {
	size_t size;
	size_t limit;
	struct buf early;  /* the output, while it is short */
	uint8_t *measured; /* room for all of it, once the size is known */
	bool full;
};

static struct error *sink_take(struct sink *sink, const void *data, size_t size)
{
	if (size > sink->limit - sink->size) {
		if (sink->measured)
			memcpy(sink->measured + sink->size, data, sink->limit - sink->size);
		sink->full = true;

		struct error *error = error_fault("compression-too-large", "unpacks to too much");

		error_wanted(error, "at most %zu bytes", sink->limit);
		return error;
	}
	if (sink->measured)
		memcpy(sink->measured + sink->size, data, size);
	else if (sink->size + size <= UNMEASURED_MAX_SIZE)
		buf_append(&sink->early, data, size);
	else
		buf_free(&sink->early);
	sink->size += size;
	return buf_check(&sink->early);
}

static struct error *truncated(void)
{
	return error_fault("compression-truncated", "the stream is truncated");
}

static struct error *damaged(const char *why)
{
	return error_fault("compression-damaged", "the stream is damaged: %s", why);
}

static struct error *window_too_large(void)
{
	return error_fault("compression-too-large", "its dictionary is over 128 MiB");
}

static struct error *unpack_gzip(struct span *input, struct sink *sink)
{
	AUTO(inflateEnd)
	z_stream stream = { .next_in = input->data, .avail_in = (uInt)input->size };
	uint8_t chunk[CHUNK_SIZE];
	int status = inflateInit2(&stream, GZIP_WINDOW_BITS);

	while (status == Z_OK) {
		stream.next_out = chunk;
		stream.avail_out = sizeof(chunk);
		status = inflate(&stream, Z_NO_FLUSH);
		TRY(sink_take(sink, chunk, sizeof(chunk) - stream.avail_out));
	}
	if (status == Z_MEM_ERROR)
		return error_no_memory();
	if (status == Z_BUF_ERROR)
		return truncated();
	if (status != Z_STREAM_END)
		return damaged(stream.msg ? stream.msg : "bad data");
	span_skip(input, stream.total_in);
	return NULL;
}

/* The format has no end mark, so the end is wherever no further block can start. */
static bool lz4_ends_at(struct span rest)
{
	if (rest.size <= sizeof(uint32_t))
		return true;
	uint32_t size = load_le32(rest.data);

	return !size || size > LZ4_COMPRESSBOUND(COMPRESSION_LZ4_BLOCK_SIZE);
}

static struct error *unpack_lz4(struct span *input, struct sink *sink)
{
	AUTO_FREE char *plain = TRY_ALLOC(malloc(COMPRESSION_LZ4_BLOCK_SIZE));

	span_skip(input, sizeof(uint32_t));
	while (!lz4_ends_at(*input)) {
		struct span block;
		bool whole = span_slice(*input, sizeof(uint32_t), load_le32(input->data), &block);
		int size = whole ? LZ4_decompress_safe((const char *)block.data, plain,
						       (int)block.size, COMPRESSION_LZ4_BLOCK_SIZE)
				 : -1;

		/* The magic of gzip, for one, also reads as the size of a block. */
		if (size < 0 && compression_detect(*input) != COMPRESSION_NONE)
			break;
		if (size < 0)
			return whole ? damaged("a block does not decode") : truncated();
		TRY(sink_take(sink, plain, (size_t)size));
		span_skip(input, sizeof(uint32_t) + block.size);
	}
	return sink->size ? NULL : truncated();
}

static void lz4_frame_release(LZ4F_dctx **context)
{
	LZ4F_freeDecompressionContext(*context);
}

static struct error *unpack_lz4_frame(struct span *input, struct sink *sink)
{
	AUTO(lz4_frame_release) LZ4F_dctx *context = NULL;
	uint8_t chunk[CHUNK_SIZE];

	if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)))
		return error_no_memory();
	for (;;) {
		size_t made = sizeof(chunk);
		size_t used = input->size;
		size_t status = LZ4F_decompress(context, chunk, &made, input->data, &used, NULL);

		if (LZ4F_isError(status))
			return damaged(LZ4F_getErrorName(status));
		TRY(sink_take(sink, chunk, made));
		span_skip(input, used);
		if (!status)
			return NULL;
		if (!made && !used)
			return truncated();
	}
}

/* Serves both xz and the older lzma. */
static struct error *unpack_xz(struct span *input, struct sink *sink)
{
	AUTO(lzma_end) lzma_stream stream = LZMA_STREAM_INIT;
	uint8_t chunk[CHUNK_SIZE];
	lzma_ret status = lzma_auto_decoder(&stream, WINDOW_MAX_MEMORY, 0);

	stream.next_in = input->data;
	stream.avail_in = input->size;
	while (status == LZMA_OK) {
		stream.next_out = chunk;
		stream.avail_out = sizeof(chunk);
		status = lzma_code(&stream, LZMA_FINISH);
		TRY(sink_take(sink, chunk, sizeof(chunk) - stream.avail_out));
	}
	if (status == LZMA_MEM_ERROR)
		return error_no_memory();
	if (status == LZMA_MEMLIMIT_ERROR)
		return window_too_large();
	if (status == LZMA_BUF_ERROR)
		return truncated();
	if (status != LZMA_STREAM_END)
		return damaged("bad data");
	span_skip(input, input->size - stream.avail_in);
	return NULL;
}

static void zstd_release(ZSTD_DCtx **context)
{
	ZSTD_freeDCtx(*context);
}

static struct error *unpack_zstd(struct span *input, struct sink *sink)
{
	AUTO(zstd_release) ZSTD_DCtx *context = TRY_ALLOC(ZSTD_createDCtx());
	ZSTD_inBuffer in = { input->data, input->size, 0 };
	uint8_t chunk[CHUNK_SIZE];
	size_t status = ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, WINDOW_MAX_LOG);

	while (!ZSTD_isError(status)) {
		ZSTD_outBuffer out = { chunk, sizeof(chunk), 0 };

		status = ZSTD_decompressStream(context, &out, &in);
		TRY(sink_take(sink, chunk, out.pos));
		if (!status) {
			span_skip(input, in.pos);
			return NULL;
		}
		if (!ZSTD_isError(status) && in.pos == in.size && out.pos < out.size)
			return truncated();
	}
	if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
		return error_no_memory();
	if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
		return window_too_large();
	return damaged(ZSTD_getErrorName(status));
}

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

static const struct format {
	const char *name;
	const char *magic;
	size_t magic_size;
	struct error *(*unpack)(struct span *input, struct sink *sink);
} formats[COMPRESSION_COUNT] = {
	[COMPRESSION_NONE] = { "none", MAGIC(""), NULL },
	[COMPRESSION_GZIP] = { "gzip", MAGIC("\x1f\x8b\x08"), unpack_gzip },
	[COMPRESSION_LZ4] = { "lz4", MAGIC("\x02\x21\x4c\x18"), unpack_lz4 },
	[COMPRESSION_LZ4_FRAME] = { "lz4-frame", MAGIC("\x04\x22\x4d\x18"), unpack_lz4_frame },
	[COMPRESSION_XZ] = { "xz", MAGIC("\xfd\x37\x7a\x58\x5a\x00"), unpack_xz },
	[COMPRESSION_LZMA] = { "lzma", MAGIC("\x5d\x00\x00"), unpack_xz },
	[COMPRESSION_ZSTD] = { "zstd", MAGIC("\x28\xb5\x2f\xfd"), unpack_zstd },
	[COMPRESSION_BZIP2] = { "bzip2", MAGIC("BZh"), NULL },
	[COMPRESSION_LZO] = { "lzo", MAGIC("\x89LZO"), NULL },
};

enum compression compression_detect(struct span data)
{
	for (enum compression each = COMPRESSION_GZIP; each < COMPRESSION_COUNT; each++) {
		if (span_has_at(data, 0, formats[each].magic, formats[each].magic_size))
			return each;
	}
	return COMPRESSION_NONE;
}

const char *compression_name(enum compression compression)
{
	return formats[compression].name;
}

bool compression_supported(enum compression compression)
{
	return compression == COMPRESSION_NONE || formats[compression].unpack;
}

struct error *compression_from_name(const char *name, enum compression *compression)
{
	for (enum compression each = COMPRESSION_NONE; each < COMPRESSION_COUNT; each++) {
		if (str_equal(name, formats[each].name) && compression_supported(each)) {
			*compression = each;
			return NULL;
		}
	}
	struct error *error = error_fault("compression-unsupported", "no compression '%s'", name);

	error_wanted(error, "gzip, lz4, xz, lzma, zstd or none");
	return error;
}

static struct error *unpack_stream(const struct format *format, struct span *input, size_t limit,
				   struct arena *arena, struct span *plain)
{
	struct sink sink = { .limit = limit };
	struct span again = *input;
	struct error *error = format->unpack(input, &sink);
	AUTO(buf_free) struct buf early = sink.early;

	TRY(error);
	plain->size = sink.size;
	if (sink.size <= UNMEASURED_MAX_SIZE) {
		plain->data = TRY_ALLOC(arena_copy(arena, early.data, early.size));
		return NULL;
	}
	sink = (struct sink){ .limit = plain->size };
	sink.measured = arena_alloc(arena, plain->size);
	if (!sink.measured)
		return error_code(ENOMEM, "unpacks to %zu bytes", plain->size);
	plain->data = sink.measured;
	return format->unpack(&again, &sink);
}

struct error *compression_unpack(struct span *input, size_t limit, struct arena *arena,
				 struct span *plain)
{
	enum compression compression = compression_detect(*input);
	const struct format *format = &formats[compression];

	if (compression == COMPRESSION_NONE) {
		*plain = *input;
		span_skip(input, input->size);
		return NULL;
	}
	if (!format->unpack)
		return error_fault("compression-unsupported", "cannot unpack %s", format->name);
	TRY_IN(unpack_stream(format, input, limit, arena, plain), "%s", format->name);
	return NULL;
}

struct error *compression_unpack_start(struct span input, size_t size, struct arena *arena,
				       struct span *plain)
{
	const struct format *format = &formats[compression_detect(input)];
	struct sink sink = { .limit = size };

	if (!format->unpack)
		return error_fault("compression-unsupported", "cannot unpack %s", format->name);
	sink.measured = TRY_ALLOC(arena_alloc(arena, size));

	AUTO(error_release) struct error *error = format->unpack(&input, &sink);
	bool filled = error && sink.full;

	*plain = (struct span){ sink.measured, filled ? size : sink.size };
	return error && !filled ? error_context(TAKE(error), "%s", format->name) : NULL;
}
