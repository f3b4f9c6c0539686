/*
 * Deflate can only be decoded from its start, or from a copy of the decoder. One copy, of 40 KiB,
 * is kept for each span that has been reached, so any span can be decoded again.
 */
#define ZLIB_CONST
#include <inttypes.h>
#include <pthread.h>
#include <zlib.h>

#include "common/cli/progress.h"
#include "common/image/container/blocks.h"
#include "common/image/container/unpacked.h"

#define SPAN_SIZE ((size_t)(8 * MIB))
/* Enough to tell what an image is. It is a block of its own, which leaves no copy behind. */
#define HEAD_SIZE ((size_t)(32 * KIB))
#define HEAD_KEY UINT64_MAX
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

/* zlib's state points back at the stream, so a place does not move. */
struct place {
	z_stream stream;
	uint64_t stored_at;
	uint32_t crc;
	bool ended;
};

struct deflated {
	struct image image;
	struct image *source;
	bool gzip;
	struct zip_data entry;
	pthread_mutex_t lock;
	VEC(struct place *) places; /* at the end of each span so far, but the last */
	bool checked;
};

static void place_release(struct place **place)
{
	if (*place)
		inflateEnd(&(*place)->stream);
	free(*place);
}

static struct error *place_of(const struct deflated *self, size_t span, struct place **place)
{
	struct place *from = span ? self->places.items[span - 1] : NULL;

	*place = TRY_ALLOC(calloc(1, sizeof(**place)));
	if (from)
		**place = (struct place){ .stored_at = from->stored_at, from->crc, from->ended };

	int status =
		from ? inflateCopy(&(*place)->stream, &from->stream)
		     : inflateInit2(&(*place)->stream, self->gzip ? GZIP_WINDOW_BITS : -MAX_WBITS);

	return status == Z_OK ? NULL : error_no_memory();
}

static struct error *step(const struct deflated *self, struct place *place, struct feed *feed)
{
	z_stream *stream = &place->stream;
	bool more = false;

	TRY(feed_want(feed, 1));
	stream->next_in = feed->rest.data;
	stream->avail_in = (uInt)feed->rest.size;

	int status = inflate(stream, Z_NO_FLUSH);

	span_skip(&feed->rest, feed->rest.size - stream->avail_in);
	if (status == Z_OK)
		return NULL;
	if (status == Z_MEM_ERROR)
		return error_no_memory();
	if (status != Z_STREAM_END)
		return error_context(status == Z_BUF_ERROR
					     ? compression_truncated()
					     : compression_damaged(stream->msg ?: "bad data"),
				     "%s", self->image.name);
	/* When the last span is decoded again, it is full by now, and what follows is known. */
	if (self->gzip && (!self->checked || stream->avail_out))
		TRY(unpacked_goes_on(feed, COMPRESSION_GZIP, &more));
	place->ended = !more;
	if (more)
		inflateReset(stream);
	return NULL;
}

/* Fills `out`, unless the data ends first. */
static struct error *decode(const struct deflated *self, struct place *place, uint8_t *out,
			    size_t *size)
{
	AUTO(feed_free) struct feed feed = { .image = self->source, .next = place->stored_at };

	place->stream.next_out = out;
	place->stream.avail_out = (uInt)*size;
	while (place->stream.avail_out && !place->ended)
		TRY(step(self, place, &feed));
	*size -= place->stream.avail_out;
	place->stored_at = feed_position(&feed);
	return NULL;
}

static struct error *wrong_size(const struct deflated *self)
{
	return container_damaged("%s does not unpack to the %" PRIu64 " bytes that are stated",
				 self->image.name, self->image.size);
}

static struct error *finish_entry(struct deflated *self, struct place *place)
{
	uint8_t excess;
	size_t size = sizeof(excess);

	TRY(decode(self, place, &excess, &size));
	if (size)
		return wrong_size(self);
	TRY(unpacked_check_zip(self->source, &self->entry, place->stored_at, place->crc));
	self->checked = true;
	return NULL;
}

/* The span before this one has been decoded. */
static struct error *decode_span(struct deflated *self, const struct block *block, uint8_t *out)
{
	AUTO(place_release) struct place *place = NULL;
	size_t size = block->size;
	bool head = block->key == HEAD_KEY;

	TRY(place_of(self, head ? 0 : (size_t)block->key, &place));
	TRY(decode(self, place, out, &size));
	if (size != block->size)
		return wrong_size(self);
	if (self->checked || block->key != self->places.count)
		return NULL;
	place->crc = (uint32_t)crc32_z(place->crc, out, size);
	if (block->key * SPAN_SIZE + size == self->image.size)
		return finish_entry(self, place);
	TRY(vec_push(&self->places, place));
	place = NULL;
	return NULL;
}

static struct error *reach(struct deflated *self, uint64_t span)
{
	if (span == HEAD_KEY || span <= self->places.count)
		return NULL;

	AUTO_FREE uint8_t *passed = TRY_ALLOC(malloc(SPAN_SIZE));
	AUTO(progress_end) struct progress progress = progress_start(self->image.name, span);

	while (self->places.count < span) {
		TRY(decode_span(self, &(struct block){ self->places.count, SPAN_SIZE, 0, 0 },
				passed));
		progress_update(&progress, self->places.count);
	}
	return NULL;
}

static struct error *decode_block(struct image *image, const struct block *block, uint8_t *out)
{
	struct deflated *self = CONTAINER_OF(image, struct deflated, image);

	pthread_mutex_lock(&self->lock);

	struct error *error = reach(self, block->key) ?: decode_span(self, block, out);

	pthread_mutex_unlock(&self->lock);
	return error;
}

static struct error *locate(struct image *image, uint64_t offset, struct block *block)
{
	*block = blocks_even(image, offset, SPAN_SIZE);
	if (offset < HEAD_SIZE && image->size > HEAD_SIZE)
		*block = (struct block){ HEAD_KEY, HEAD_SIZE, block->skip, HEAD_SIZE - offset };
	return NULL;
}

static struct error *read_deflated(struct image *image, uint64_t offset, void *data, size_t size)
{
	static const struct block_ops ops = { locate, decode_block };

	return blocks_read(image, &ops, offset, data, size);
}

/* Decoding the last span is what checks the CRC. */
static struct error *check(struct image *image)
{
	uint8_t last;

	return CONTAINER_OF(image, struct deflated, image)->checked || !image->size
		       ? NULL
		       : image_read(image, image->size - 1, &last, sizeof(last));
}

static void release(struct image *image)
{
	struct deflated *self = CONTAINER_OF(image, struct deflated, image);

	blocks_forget(image);
	vec_each(place, &self->places)
		place_release(place);
	vec_free(&self->places);
}

/* gzip states its size only modulo 4 GiB. zlib checks its CRCs on the way. */
static struct error *measure(struct deflated *self, uint64_t limit)
{
	AUTO_FREE uint8_t *passed = TRY_ALLOC(malloc(SPAN_SIZE));
	AUTO(progress_end)
	struct progress progress = progress_start(self->image.name, self->source->size);

	while (!self->checked) {
		AUTO(place_release) struct place *place = NULL;
		size_t size = SPAN_SIZE;

		TRY(place_of(self, self->places.count, &place));
		TRY(decode(self, place, passed, &size));
		self->image.size += size;
		if (self->image.size > limit)
			return unpacked_too_large(self->source, limit);
		progress_update(&progress, place->stored_at);
		self->checked = place->ended;
		TRY(vec_push(&self->places, place));
		place = NULL;
	}
	return NULL;
}

struct error *unpacked_open_deflate(struct image *source, const struct zip_data *entry,
				    uint64_t limit, struct image **image)
{
	static const struct image_ops ops = { read_deflated, release, check };
	struct deflated *self =
		TRY_ALLOC(image_alloc(sizeof(*self), &ops, source->name, entry ? entry->size : 0));
	AUTO(image_close) struct image *made = &self->image;

	self->source = source;
	self->gzip = !entry;
	pthread_mutex_init(&self->lock, NULL);
	if (entry)
		self->entry = *entry;
	else
		TRY(measure(self, limit));
	*image = TAKE(made);
	return NULL;
}
