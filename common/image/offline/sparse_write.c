/*
 * Writes an Android sparse file. The header counts the chunks, so they are all planned before the
 * first byte goes out; that is what lets the output be a pipe.
 */
#include <inttypes.h>

#include "common/bytes.h"
#include "common/cli/progress.h"
#include "common/image/offline/sparse.h"
#include "common/image/offline/sparse_format.h"

/* Where libsparse splits a chunk, for the sake of 32-bit flashing tools. */
#define MAX_CHUNK_SIZE (64 * MIB)
#define BUFFER_SIZE MIB

struct planned_chunk {
	enum sparse_chunk_type type;
	uint32_t blocks;
	uint32_t fill; /* as stored */
	const struct sparse_piece *piece;
	uint64_t start; /* in the piece */
};

struct writer {
	struct output *out;
	uint32_t block_size;
	uint32_t buffer_blocks;
	uint8_t *buffer;
	VEC(struct planned_chunk) chunks;
	struct progress progress;
	uint64_t done; /* each block counts twice: when it is planned and when it is written */
};

static void writer_release(struct writer *writer)
{
	progress_end(&writer->progress);
	vec_free(&writer->chunks);
	free(writer->buffer);
}

static void advance(struct writer *writer, uint32_t blocks)
{
	writer->done += (uint64_t)blocks * writer->block_size;
	progress_update(&writer->progress, writer->done);
}

static struct error *load_blocks(struct writer *writer, const struct sparse_piece *piece,
				 uint64_t start, uint32_t blocks)
{
	size_t size = (size_t)blocks * writer->block_size;
	size_t present = (size_t)MIN(size, piece->size - start);

	memset(writer->buffer + present, 0, size - present);
	return image_read(piece->source, piece->offset + start, writer->buffer, present);
}

static bool can_join(const struct writer *writer, const struct planned_chunk *last,
		     const struct planned_chunk *next)
{
	if (last->type != next->type)
		return false;
	if (next->type == SPARSE_CHUNK_DONT_CARE)
		return true;
	if (last->blocks + next->blocks > MAX_CHUNK_SIZE / writer->block_size)
		return false;
	return next->type == SPARSE_CHUNK_FILL ? last->fill == next->fill
					       : last->piece == next->piece;
}

static struct error *plan_chunk(struct writer *writer, struct planned_chunk next)
{
	size_t count = writer->chunks.count;

	if (!count || !can_join(writer, &writer->chunks.items[count - 1], &next))
		return vec_push(&writer->chunks, next);
	writer->chunks.items[count - 1].blocks += next.blocks;
	return NULL;
}

static struct error *plan_data(struct writer *writer, const struct sparse_piece *piece,
			       uint64_t start, uint32_t blocks)
{
	if (!piece->verbatim)
		TRY(load_blocks(writer, piece, start, blocks));
	for (size_t i = 0; i < blocks; i++, start += writer->block_size) {
		const uint8_t *block = writer->buffer + i * writer->block_size;
		struct planned_chunk chunk = { SPARSE_CHUNK_RAW, 1, 0, piece, start };

		if (!piece->verbatim && !memcmp(block, block + SPARSE_WORD_SIZE,
						writer->block_size - SPARSE_WORD_SIZE)) {
			chunk.type = SPARSE_CHUNK_FILL;
			memcpy(&chunk.fill, block, sizeof(chunk.fill));
		}
		TRY(plan_chunk(writer, chunk));
	}
	return NULL;
}

/* Plans the blocks from `start` on that are stored alike in the source, and counts them. */
static struct error *plan_run(struct writer *writer, const struct sparse_piece *piece,
			      uint64_t start, uint32_t *blocks)
{
	uint64_t left = piece->size - start;
	uint64_t run = left;
	bool skip = !piece->source ||
		    sparse_run(piece->source, piece->offset + start, &run) == SPARSE_SKIP;

	*blocks = (uint32_t)(run >= left ? divide_up(left, writer->block_size)
					 : run / writer->block_size);
	if (skip && *blocks)
		return plan_chunk(writer, (struct planned_chunk){ .type = SPARSE_CHUNK_DONT_CARE,
								  .blocks = *blocks });
	*blocks = MIN(MAX(*blocks, 1), writer->buffer_blocks);
	return plan_data(writer, piece, start, *blocks);
}

static struct error *plan_piece(struct writer *writer, const struct sparse_piece *piece)
{
	if (piece->source)
		TRY(image_check_range(piece->source, piece->offset, piece->size));
	for (uint64_t start = 0; start < piece->size;) {
		uint32_t blocks = 0;

		TRY(plan_run(writer, piece, start, &blocks));
		start += (uint64_t)blocks * writer->block_size;
		advance(writer, blocks);
	}
	return NULL;
}

static struct error *write_data(struct writer *writer, const struct planned_chunk *chunk)
{
	for (uint32_t done = 0; done < chunk->blocks;) {
		uint32_t blocks = MIN(chunk->blocks - done, writer->buffer_blocks);

		TRY(load_blocks(writer, chunk->piece,
				chunk->start + (uint64_t)done * writer->block_size, blocks));
		TRY(output_append(writer->out, writer->buffer,
				  (size_t)blocks * writer->block_size));
		done += blocks;
	}
	return NULL;
}

static struct error *write_chunk(struct writer *writer, const struct planned_chunk *chunk)
{
	uint32_t payload = 0;

	if (chunk->type == SPARSE_CHUNK_RAW)
		payload = chunk->blocks * writer->block_size;
	else if (chunk->type == SPARSE_CHUNK_FILL)
		payload = sizeof(chunk->fill);
	struct sparse_chunk_header header = {
		.type = htole16((uint16_t)chunk->type),
		.blocks = htole32(chunk->blocks),
		.stored_size = htole32((uint32_t)sizeof(header) + payload),
	};

	TRY(output_append(writer->out, &header, sizeof(header)));
	if (chunk->type == SPARSE_CHUNK_RAW)
		return write_data(writer, chunk);
	return payload ? output_append(writer->out, &chunk->fill, payload) : NULL;
}

static struct error *write_plan(struct writer *writer, uint32_t blocks)
{
	struct sparse_header header = {
		.magic = htole32(SPARSE_MAGIC),
		.major_version = htole16(SPARSE_MAJOR_VERSION),
		.header_size = htole16(sizeof(header)),
		.chunk_header_size = htole16(sizeof(struct sparse_chunk_header)),
		.block_size = htole32(writer->block_size),
		.blocks = htole32(blocks),
		.chunks = htole32((uint32_t)writer->chunks.count),
	};

	TRY(output_append(writer->out, &header, sizeof(header)));
	vec_each(chunk, &writer->chunks) {
		TRY(write_chunk(writer, chunk));
		advance(writer, chunk->blocks);
	}
	return NULL;
}

struct error *sparse_write(struct output *out, uint32_t block_size,
			   const struct sparse_piece *pieces, size_t count)
{
	AUTO(writer_release) struct writer writer = { .out = out, .block_size = block_size };
	uint32_t blocks = 0;

	if (out->in_place && out->seekable)
		return error_usage(
			"%s is a block device, which needs a raw image, not a sparse one",
			out->path);
	if (!block_size || block_size % SPARSE_WORD_SIZE || block_size > BUFFER_SIZE)
		return error_new("sparse block size %u is not a multiple of 4 up to %" PRIu64,
				 block_size, BUFFER_SIZE);
	for (size_t i = 0; i < count; i++)
		if (__builtin_add_overflow(blocks, divide_up(pieces[i].size, block_size), &blocks))
			return error_new("a sparse image holds at most %u blocks of %u bytes",
					 UINT32_MAX, block_size);
	writer.buffer = TRY_ALLOC(malloc(BUFFER_SIZE));
	writer.buffer_blocks = (uint32_t)(BUFFER_SIZE / block_size);
	writer.progress = progress_start(out->path, 2 * (uint64_t)blocks * block_size);
	for (size_t i = 0; i < count; i++)
		TRY(plan_piece(&writer, &pieces[i]));
	return write_plan(&writer, blocks);
}
