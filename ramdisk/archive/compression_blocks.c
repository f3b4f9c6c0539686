/* Compresses blocks of a fixed size side by side, and joins them into one stream. */
#define ZLIB_CONST
#include <lz4hc.h>
#include <zlib.h>

#include "common/cli/progress.h"
#include "common/codec/crc.h"
#include "common/work/parallel.h"
#include "ramdisk/archive/compression.h"

#define GZIP_BLOCK_SIZE ((size_t)MIB)
#define GZIP_WINDOW_SIZE ((size_t)1 << MAX_WBITS)
#define GZIP_MEMORY_LEVEL 8
#define GZIP_FLUSH_SIZE 64U
/* Each is within about 1% of the size that the usual level gives, in two thirds of the time. */
#define GZIP_LEVEL 5
#define LZ4_LEVEL 7

struct packed_block {
	size_t plain_size, size;
	uint8_t data[];
};

struct job {
	struct image *plain;
	size_t block_size, capacity;
	struct buf *out;
	struct progress progress;
};

static void append_le32(struct buf *out, uint64_t value)
{
	uint32_t word = htole32((uint32_t)value);

	buf_append(out, &word, sizeof(word));
}

/* Appends a block to `in`, with up to `history` bytes before it. */
static struct error *load_block(const struct job *job, size_t index, size_t history, struct buf *in,
				struct packed_block *block)
{
	uint64_t start = (uint64_t)index * job->block_size;

	block->plain_size = (size_t)MIN(job->block_size, job->plain->size - start);
	return image_load(job->plain, start - MIN(start, history),
			  MIN(start, history) + block->plain_size, in);
}

/* A flush ends a block on a byte, and the next may still refer to its data, as in pigz. */
static struct error *deflate_block(void *context, size_t index, uint8_t *memory)
{
	const struct job *job = context;
	struct packed_block *block = (struct packed_block *)memory;
	AUTO(deflateEnd)
	z_stream stream = { .next_out = block->data, .avail_out = (uInt)job->capacity };
	AUTO(buf_free) struct buf in = { 0 };
	bool last = ((uint64_t)index + 1) * job->block_size >= job->plain->size;

	TRY(load_block(job, index, GZIP_WINDOW_SIZE, &in, block));
	if (deflateInit2(&stream, GZIP_LEVEL, Z_DEFLATED, -MAX_WBITS, GZIP_MEMORY_LEVEL,
			 Z_DEFAULT_STRATEGY) != Z_OK)
		return error_no_memory();
	if (index)
		deflateSetDictionary(&stream, in.data, GZIP_WINDOW_SIZE);
	stream.next_in = (const uint8_t *)buf_text(&in) + in.size - block->plain_size;
	stream.avail_in = (uInt)block->plain_size;

	int status = deflate(&stream, last ? Z_FINISH : Z_SYNC_FLUSH);

	block->size = job->capacity - stream.avail_out;
	return status == (last ? Z_STREAM_END : Z_OK) && stream.avail_out
		       ? NULL
		       : error_new("gzip: %s", zError(status));
}

static struct error *lz4_block(void *context, size_t index, uint8_t *memory)
{
	const struct job *job = context;
	struct packed_block *block = (struct packed_block *)memory;
	AUTO(buf_free) struct buf in = { 0 };

	TRY(load_block(job, index, 0, &in, block));

	int size =
		LZ4_compress_HC(buf_text(&in), (char *)block->data + sizeof(uint32_t), (int)in.size,
				(int)(job->capacity - sizeof(uint32_t)), LZ4_LEVEL);

	store_le32(block->data, (uint32_t)size);
	block->size = sizeof(uint32_t) + (size_t)size;
	return size > 0 ? NULL : error_no_memory();
}

static struct error *append_block(void *context, UNUSED size_t index, const uint8_t *memory)
{
	const struct packed_block *block = (const struct packed_block *)memory;
	struct job *job = context;

	buf_append(job->out, block->data, block->size);
	progress_add(&job->progress, block->plain_size);
	return buf_check(job->out);
}

static struct error *run(struct job *job, size_t blocks,
			 struct error *(*pack)(void *context, size_t index, uint8_t *memory))
{
	job->progress = progress_start("Compressing", job->plain->size);

	struct error *error =
		parallel_in_order(&(struct pipeline){ pack, append_block, job,
						      sizeof(struct packed_block) + job->capacity },
				  blocks);

	progress_end(&job->progress);
	return error;
}

struct error *compression_pack_gzip(struct image *plain, struct buf *out)
{
	/* No name and no time, from Unix. */
	static const uint8_t header[] = { 0x1f, 0x8b, Z_DEFLATED, 0, 0, 0, 0, 0, 0, 3 };
	struct job job = { plain, GZIP_BLOCK_SIZE, compressBound(GZIP_BLOCK_SIZE) + GZIP_FLUSH_SIZE,
			   .out = out };
	uint32_t crc;

	buf_append(out, header, sizeof(header));
	TRY(run(&job, (size_t)divide_up(plain->size ?: 1, job.block_size), deflate_block));
	TRY(image_crc32(plain, &crc));
	append_le32(out, crc);
	append_le32(out, plain->size);
	return NULL;
}

struct error *compression_pack_lz4(struct image *plain, struct buf *out)
{
	struct job job = { plain, COMPRESSION_LZ4_BLOCK_SIZE,
			   sizeof(uint32_t) + LZ4_COMPRESSBOUND(COMPRESSION_LZ4_BLOCK_SIZE),
			   .out = out };

	append_le32(out, COMPRESSION_LZ4_MAGIC);
	return run(&job, (size_t)divide_up(plain->size, job.block_size), lz4_block);
}
