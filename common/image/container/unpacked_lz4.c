/*
 * An lz4 frame of full, independent blocks, as Samsung's are: only their sizes are
 * read at first.
 */
#include <lz4.h>

#include "common/cli/progress.h"
#include "common/image/container/blocks.h"
#include "common/image/container/unpacked.h"

enum header_field {
	AT_FLAGS = 4,
	AT_BLOCK_CODE = 5,
	AT_CONTENT_SIZE = 6,
	SHORT_HEADER_SIZE = 7,
	HEADER_SIZE = 15
};

enum flag {
	DICTIONARY = 0x01,
	CONTENT_CHECKSUM = 0x04,
	CONTENT_SIZE = 0x08,
	BLOCK_CHECKSUMS = 0x10,
	INDEPENDENT = 0x20
};

#define WORD_SIZE 4U
#define NOT_COMPRESSED 0x80000000U
#define LEAST_BLOCK_CODE 4

struct stored_block {
	uint64_t at;
	uint32_t size; /* with NOT_COMPRESSED */
};

struct frame {
	struct image image;
	struct image *source;
	size_t block_size;
	VEC(struct stored_block) blocks;
	bool checked;
};

struct counter {
	struct sink sink;
	struct progress progress;
	uint64_t size;
};

static struct error *unpack(const struct frame *frame, size_t index, uint8_t *out, size_t *size)
{
	const struct stored_block *block = &frame->blocks.items[index];
	AUTO(buf_free) struct buf packed = { 0 };
	int made = -1;

	TRY(image_load(frame->source, block->at, block->size & ~NOT_COMPRESSED, &packed));
	if (!(block->size & NOT_COMPRESSED))
		made = LZ4_decompress_safe(buf_text(&packed), (char *)out, (int)packed.size,
					   (int)*size);
	else if (packed.size <= *size && memcpy(out, buf_text(&packed), packed.size))
		made = (int)packed.size;
	*size = (size_t)made;
	return made < 0 ? error_context(compression_damaged("a block does not decode"), "%s",
					frame->image.name)
			: NULL;
}

static struct error *decode(struct image *image, const struct block *block, uint8_t *out)
{
	size_t size = block->size;

	TRY(unpack(CONTAINER_OF(image, struct frame, image), (size_t)block->key, out, &size));
	return size == block->size
		       ? NULL
		       : error_context(compression_damaged("a block is short"), "%s", image->name);
}

static struct error *locate(struct image *image, uint64_t offset, struct block *block)
{
	*block = blocks_even(image, offset, CONTAINER_OF(image, struct frame, image)->block_size);
	return NULL;
}

static struct error *read_frame(struct image *image, uint64_t offset, void *data, size_t size)
{
	static const struct block_ops ops = { locate, decode };

	return blocks_read(image, &ops, offset, data, size);
}

static struct error *count(struct sink *sink, UNUSED const uint8_t *data, size_t size)
{
	struct counter *counter = CONTAINER_OF(sink, struct counter, sink);

	counter->size += size;
	progress_update(&counter->progress, counter->size);
	return NULL;
}

/* liblz4 verifies the checksums as it decodes the whole. */
static struct error *measure(struct frame *frame, uint64_t *size)
{
	AUTO(feed_free) struct feed feed = { .image = frame->source };
	struct counter counter = { { count },
				   progress_start(frame->image.name, frame->image.size),
				   0 };
	struct error *error = compression_decode(COMPRESSION_LZ4_FRAME, &feed, &counter.sink);

	progress_end(&counter.progress);
	*size = counter.size;
	frame->checked = !error;
	return error ? error_context(error, "%s", frame->image.name) : NULL;
}

static struct error *check(struct image *image)
{
	struct frame *frame = CONTAINER_OF(image, struct frame, image);
	uint64_t size;

	return frame->checked ? NULL : measure(frame, &size);
}

static void release(struct image *image)
{
	blocks_forget(image);
	vec_free(&CONTAINER_OF(image, struct frame, image)->blocks);
}

/* Sets *whole if the frame is all that the source holds, and is within the limit. */
static struct error *list_blocks(struct frame *frame, uint8_t flags, uint64_t limit, bool *whole)
{
	uint64_t at = flags & CONTENT_SIZE ? HEADER_SIZE : SHORT_HEADER_SIZE;
	uint8_t word[WORD_SIZE];

	while (frame->blocks.count <= limit / frame->block_size) {
		TRY(image_read(frame->source, at, word, sizeof(word)));
		at += sizeof(word);

		uint32_t stored = load_le32(word) & ~NOT_COMPRESSED;

		if (!stored || stored > frame->block_size) {
			*whole = !stored && at + (flags & CONTENT_CHECKSUM ? WORD_SIZE : 0) ==
						    frame->source->size;
			break;
		}
		TRY(vec_push(&frame->blocks, (struct stored_block){ at, load_le32(word) }));
		at += stored + (flags & BLOCK_CHECKSUMS ? WORD_SIZE : 0);
	}
	return NULL;
}

/* The size that the frame has if every block but the last is full. */
static struct error *size_if_full(struct frame *frame)
{
	AUTO_FREE uint8_t *last = TRY_ALLOC(malloc(frame->block_size));
	size_t size = frame->block_size;

	TRY(unpack(frame, frame->blocks.count - 1, last, &size));
	frame->image.size = (uint64_t)(frame->blocks.count - 1) * frame->block_size + size;
	return NULL;
}

struct error *unpacked_open_lz4(struct image *source, uint64_t limit, struct image **image)
{
	static const struct image_ops ops = { read_frame, release, check };
	uint8_t header[HEADER_SIZE] = { 0 };
	bool whole = false;

	TRY(image_read(source, 0, header, (size_t)MIN(sizeof(header), source->size)));

	uint8_t flags = header[AT_FLAGS], code = header[AT_BLOCK_CODE] >> 4 & 7;
	uint64_t size = load_le64(header + AT_CONTENT_SIZE);

	if (flags & CONTENT_SIZE && size > limit)
		return unpacked_too_large(source, limit);
	if (!(flags & INDEPENDENT) || flags & DICTIONARY || code < LEAST_BLOCK_CODE)
		return NULL;

	struct frame *frame = TRY_ALLOC(image_alloc(sizeof(*frame), &ops, source->name, 0));
	AUTO(image_close) struct image *made = &frame->image;

	frame->source = source;
	frame->block_size = (size_t)1 << (8 + 2 * code);
	TRY(list_blocks(frame, flags, limit, &whole));
	if (!whole || !frame->blocks.count)
		return NULL;
	TRY(size_if_full(frame));
	if (!(flags & CONTENT_SIZE))
		TRY(measure(frame, &size));
	if (size == made->size)
		*image = TAKE(made);
	return NULL;
}
