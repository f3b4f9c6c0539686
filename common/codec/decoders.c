/* Drives each library's decoder through one loop. */
#include "common/codec/decoders.h"

#define ZLIB_CONST
#include <brotli/decode.h>
#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <stdatomic.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#define CHUNK_SIZE (64U * 1024)
#define WINDOW_MAX_LOG 27
#define WINDOW_MAX_MEMORY (130 * MIB)
#define SPARE_DECODERS 4
#define SPARE_MAX_SIZE (4 * MIB)
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

/* One call to a library. It moves `input` on, and says how much of `chunk` it filled. */
struct step {
	struct span *input;
	uint8_t chunk[CHUNK_SIZE];
	size_t made;
	bool ended;
};

typedef struct error *stepper(void *state, struct step *step);

/* What was decoded before a fault still reaches the sink, which may want no more than that. */
static struct error *pump(struct feed *feed, struct sink *sink, stepper *run, void *state)
{
	struct step step;

	step.input = &feed->rest;
	for (step.ended = false; !step.ended;) {
		TRY(feed_want(feed, 1));

		size_t before = feed->rest.size;
		AUTO(error_release) struct error *error = run(state, &step);

		TRY(sink->take(sink, step.chunk, step.made));
		if (error)
			return TAKE(error);
		if (!step.ended && !step.made && feed->rest.size == before)
			return compression_truncated();
	}
	return NULL;
}

static void advance(struct step *step, size_t offered, size_t input_left, size_t chunk_left)
{
	span_skip(step->input, offered - input_left);
	step->made = CHUNK_SIZE - chunk_left;
}

static struct error *window_too_large(void)
{
	return error_fault("compression-too-large", "its dictionary is over 128 MiB");
}

static struct error *step_gzip(void *state, struct step *step)
{
	z_stream *stream = state;
	uInt offered = (uInt)MIN(step->input->size, GIB);

	stream->next_in = step->input->data;
	stream->avail_in = offered;
	stream->next_out = step->chunk;
	stream->avail_out = CHUNK_SIZE;

	int status = inflate(stream, Z_NO_FLUSH);

	advance(step, offered, stream->avail_in, stream->avail_out);
	step->ended = status == Z_STREAM_END;
	if (status == Z_OK || status == Z_BUF_ERROR || step->ended)
		return NULL;
	return status == Z_MEM_ERROR ? error_no_memory()
				     : compression_damaged(stream->msg ?: "bad data");
}

struct error *decode_gzip(struct feed *feed, struct sink *sink)
{
	AUTO(inflateEnd) z_stream stream = { 0 };

	if (inflateInit2(&stream, GZIP_WINDOW_BITS) != Z_OK)
		return error_no_memory();
	return pump(feed, sink, step_gzip, &stream);
}

static struct error *step_lz4_frame(void *state, struct step *step)
{
	size_t made = CHUNK_SIZE, used = step->input->size;
	size_t status = LZ4F_decompress(state, step->chunk, &made, step->input->data ?: step->chunk,
					&used, NULL);

	step->made = 0;
	if (LZ4F_isError(status))
		return compression_damaged(LZ4F_getErrorName(status));
	advance(step, used, 0, CHUNK_SIZE - made);
	step->ended = !status;
	return NULL;
}

static void lz4_frame_release(LZ4F_dctx **context)
{
	LZ4F_freeDecompressionContext(*context);
}

struct error *decode_lz4_frame(struct feed *feed, struct sink *sink)
{
	AUTO(lz4_frame_release) LZ4F_dctx *context = NULL;

	if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)))
		return error_no_memory();
	return pump(feed, sink, step_lz4_frame, context);
}

static struct error *step_xz(void *state, struct step *step)
{
	lzma_stream *stream = state;

	stream->next_in = step->input->data;
	stream->avail_in = step->input->size;
	stream->next_out = step->chunk;
	stream->avail_out = CHUNK_SIZE;

	lzma_ret status = lzma_code(stream, LZMA_RUN);

	advance(step, step->input->size, stream->avail_in, stream->avail_out);
	step->ended = status == LZMA_STREAM_END;
	if (status == LZMA_OK || status == LZMA_BUF_ERROR || step->ended)
		return NULL;
	if (status == LZMA_MEM_ERROR)
		return error_no_memory();
	return status == LZMA_MEMLIMIT_ERROR ? window_too_large() : compression_damaged("bad data");
}

/*
 * A payload has a thousand small streams, and a new dictionary for each would be faulted in each
 * time. So a few decoders that have touched little of theirs are kept, which liblzma then reuses.
 */
static _Atomic(lzma_stream *) spare_xz[SPARE_DECODERS];

static void release_xz(lzma_stream **stream)
{
	bool small = *stream && (*stream)->total_out <= SPARE_MAX_SIZE;

	for (size_t i = 0; small && *stream && i < SPARE_DECODERS; i++)
		*stream = atomic_exchange(&spare_xz[i], *stream);
	lzma_end(*stream);
	free(*stream);
}

struct error *decode_xz(struct feed *feed, struct sink *sink)
{
	AUTO(release_xz) lzma_stream *stream = NULL;

	for (size_t i = 0; !stream && i < SPARE_DECODERS; i++)
		stream = atomic_exchange(&spare_xz[i], NULL);
	stream = stream ?: TRY_ALLOC(calloc(1, sizeof(*stream)));
	if (lzma_auto_decoder(stream, WINDOW_MAX_MEMORY, 0) != LZMA_OK)
		return error_no_memory();
	return pump(feed, sink, step_xz, stream);
}

static struct error *step_zstd(void *state, struct step *step)
{
	ZSTD_inBuffer in = { step->input->data, step->input->size, 0 };
	ZSTD_outBuffer out = { step->chunk, CHUNK_SIZE, 0 };
	size_t status = ZSTD_decompressStream(state, &out, &in);

	advance(step, in.pos, 0, CHUNK_SIZE - out.pos);
	step->ended = !status;
	if (!ZSTD_isError(status))
		return NULL;
	if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation)
		return error_no_memory();
	if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
		return window_too_large();
	return compression_damaged(ZSTD_getErrorName(status));
}

static void zstd_release(ZSTD_DCtx **context)
{
	ZSTD_freeDCtx(*context);
}

struct error *decode_zstd(struct feed *feed, struct sink *sink)
{
	AUTO(zstd_release) ZSTD_DCtx *context = TRY_ALLOC(ZSTD_createDCtx());

	ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, WINDOW_MAX_LOG);
	return pump(feed, sink, step_zstd, context);
}

static struct error *step_bzip2(void *state, struct step *step)
{
	bz_stream *stream = state;
	unsigned offered = (unsigned)MIN(step->input->size, GIB);

	stream->next_in = (char *)step->input->data;
	stream->avail_in = offered;
	stream->next_out = (char *)step->chunk;
	stream->avail_out = CHUNK_SIZE;

	int status = BZ2_bzDecompress(stream);

	advance(step, offered, stream->avail_in, stream->avail_out);
	step->ended = status == BZ_STREAM_END;
	if (status == BZ_OK || step->ended)
		return NULL;
	return status == BZ_MEM_ERROR ? error_no_memory() : compression_damaged("bad data");
}

struct error *decode_bzip2(struct feed *feed, struct sink *sink)
{
	AUTO(BZ2_bzDecompressEnd) bz_stream stream = { 0 };

	if (BZ2_bzDecompressInit(&stream, 0, false) != BZ_OK)
		return error_no_memory();
	return pump(feed, sink, step_bzip2, &stream);
}

static struct error *step_brotli(void *state, struct step *step)
{
	size_t room = CHUNK_SIZE;
	uint8_t *out = step->chunk;
	BrotliDecoderResult status = BrotliDecoderDecompressStream(
		state, &step->input->size, &step->input->data, &room, &out, NULL);

	step->made = CHUNK_SIZE - room;
	step->ended = status == BROTLI_DECODER_RESULT_SUCCESS;
	return status == BROTLI_DECODER_RESULT_ERROR ? compression_damaged("bad data") : NULL;
}

static void brotli_release(BrotliDecoderState **state)
{
	BrotliDecoderDestroyInstance(*state);
}

struct error *decode_brotli(struct feed *feed, struct sink *sink)
{
	AUTO(brotli_release)
	BrotliDecoderState *state = TRY_ALLOC(BrotliDecoderCreateInstance(NULL, NULL, NULL));

	return pump(feed, sink, step_brotli, state);
}
