/* The two ends of a decoder. */
#include "common/codec/codec.h"

#define READ_SIZE ((size_t)(256 * KIB))

struct error *feed_want(struct feed *feed, size_t size)
{
	struct buf *held = &feed->held;
	size_t kept = feed->rest.size;

	if (kept >= size || !feed->image || feed->next >= feed->image->size)
		return NULL;

	uint64_t more = MIN(MAX(size - kept, READ_SIZE), feed->image->size - feed->next);

	if (kept)
		memmove(held->data, feed->rest.data, kept);
	buf_truncate(held, kept);

	struct error *error = image_load(feed->image, feed->next, more, held);

	feed->next += held->size - kept;
	feed->rest = (struct span){ held->data, held->size };
	return error;
}

struct error *feed_take(struct feed *feed, size_t size, struct span *taken)
{
	TRY(feed_want(feed, size));
	if (!span_slice(feed->rest, 0, size, taken))
		return compression_truncated();
	span_skip(&feed->rest, size);
	return NULL;
}

uint64_t feed_position(const struct feed *feed)
{
	return feed->next - feed->rest.size;
}

void feed_free(struct feed *feed)
{
	buf_free(&feed->held);
}

struct error *compression_too_large(size_t limit)
{
	struct error *error = error_fault("compression-too-large", "unpacks to too much");

	error_wanted(error, "at most %zu bytes", limit);
	return error;
}

static struct error *fill_buffer(struct sink *sink, const uint8_t *data, size_t size)
{
	struct buffer_sink *buffer = CONTAINER_OF(sink, struct buffer_sink, sink);
	size_t step = MIN(size, buffer->capacity - buffer->size);

	if (step)
		memcpy(buffer->data + buffer->size, data, step);
	buffer->size += step;
	buffer->full = step < size;
	return buffer->full ? compression_too_large(buffer->capacity) : NULL;
}

struct buffer_sink buffer_sink(void *data, size_t capacity)
{
	return (struct buffer_sink){ { fill_buffer }, data, capacity, 0, false };
}
