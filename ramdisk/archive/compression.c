/* Unpacks a stream into an arena. */
#include "ramdisk/archive/compression.h"

/* Longer output is first only measured, so that a bomb is refused before it takes any memory. */
#define UNMEASURED_MAX_SIZE (32 * MIB)

struct gauge {
	struct sink sink;
	size_t size;
	size_t limit;
	struct buf early; /* the output, while it is short */
};

static void gauge_free(struct gauge *gauge)
{
	buf_free(&gauge->early);
}

static struct error *measure(struct sink *sink, const uint8_t *data, size_t size)
{
	struct gauge *gauge = CONTAINER_OF(sink, struct gauge, sink);

	if (size > gauge->limit - gauge->size)
		return compression_too_large(gauge->limit);
	gauge->size += size;
	if (gauge->size <= UNMEASURED_MAX_SIZE)
		buf_append(&gauge->early, data, size);
	else
		buf_free(&gauge->early);
	return buf_check(&gauge->early);
}

struct error *compression_unpack(struct span *input, size_t limit, struct arena *arena,
				 struct span *plain)
{
	enum compression compression = compression_detect(*input);
	AUTO(gauge_free) struct gauge gauge = { { measure }, .limit = limit };
	struct feed first = { .rest = *input }, again = first;

	if (compression == COMPRESSION_NONE) {
		*plain = *input;
		span_skip(input, input->size);
		return NULL;
	}
	TRY(compression_decode(compression, &first, &gauge.sink));
	*input = first.rest;
	plain->size = gauge.size;
	if (gauge.size <= UNMEASURED_MAX_SIZE) {
		plain->data = TRY_ALLOC(arena_copy(arena, gauge.early.data, gauge.size));
		return NULL;
	}

	struct buffer_sink buffer = buffer_sink(arena_alloc(arena, gauge.size), gauge.size);

	if (!buffer.data)
		return error_code(ENOMEM, "%s: unpacks to %zu bytes", compression_name(compression),
				  gauge.size);
	plain->data = buffer.data;
	return compression_decode(compression, &again, &buffer.sink);
}

struct error *compression_unpack_start(struct span input, size_t size, struct arena *arena,
				       struct span *plain)
{
	struct buffer_sink buffer = buffer_sink(TRY_ALLOC(arena_alloc(arena, size)), size);
	AUTO(error_release)
	struct error *error = compression_decode(compression_detect(input),
						 &(struct feed){ .rest = input }, &buffer.sink);

	*plain = (struct span){ buffer.data, buffer.size };
	return buffer.full ? NULL : TAKE(error);
}
