/* Decodes a stream to its end, into a scratch file where it cannot be read in place. */
#include "common/image/container/unpacked.h"

#include <inttypes.h>

#include "common/cli/progress.h"
#include "common/image/offline/scratch.h"
#include "common/log.h"

#define SKIPPABLE_FRAME 0x184d2a50U /* of lz4 and zstd; the lowest four bits are free */

struct spool {
	struct sink sink;
	struct feed feed;
	struct image *copy;
	uint64_t limit;
	struct progress progress;
};

static void spool_free(struct spool *spool)
{
	progress_end(&spool->progress);
	feed_free(&spool->feed);
	image_close(&spool->copy);
}

struct error *unpacked_too_large(const struct image *source, uint64_t limit)
{
	struct error *error = container_too_large("%s unpacks to too much", source->name);

	error_wanted(error, "at most %" PRIu64 " bytes", limit);
	return error;
}

static struct error *keep(struct sink *sink, const uint8_t *data, size_t size)
{
	struct spool *spool = CONTAINER_OF(sink, struct spool, sink);

	if (size > spool->limit - spool->copy->size)
		return unpacked_too_large(spool->feed.image, spool->limit);
	progress_update(&spool->progress, spool->feed.next);
	return scratch_append(spool->copy, data, size);
}

static struct error *skip_padding(struct feed *feed)
{
	struct span *rest = &feed->rest, frame;

	for (;;) {
		TRY(feed_want(feed, 2 * sizeof(uint32_t)));
		if (rest->size && !*rest->data)
			span_skip(rest, 1);
		else if (rest->size >= 2 * sizeof(uint32_t) &&
			 (load_le32(rest->data) & ~0xfU) == SKIPPABLE_FRAME &&
			 load_le32(rest->data + sizeof(uint32_t)) < 16 * MIB)
			TRY(feed_take(feed, 8 + load_le32(rest->data + sizeof(uint32_t)), &frame));
		else
			return NULL;
	}
}

struct error *unpacked_goes_on(struct feed *feed, enum compression compression, bool *more)
{
	TRY(skip_padding(feed));
	*more = feed->rest.size && compression_detect(feed->rest) == compression;
	if (feed->rest.size && !*more)
		log_warning("%s: the %" PRIu64 " bytes after its %s data are not read",
			    feed->image->name, feed->image->size - feed_position(feed),
			    compression_name(compression));
	return NULL;
}

struct error *unpacked_spool(struct image *source, enum compression compression, uint64_t limit,
			     struct image **image)
{
	AUTO(spool_free)
	struct spool spool = { { keep },
			       { .image = source },
			       NULL,
			       limit,
			       progress_start(source->name, source->size) };

	TRY(scratch_start(source->name, &spool.copy));
	for (bool more = true; more;) {
		TRY_IN(compression_decode(compression, &spool.feed, &spool.sink), "%s",
		       source->name);
		if (compression == COMPRESSION_BROTLI)
			break;
		TRY(unpacked_goes_on(&spool.feed, compression, &more));
	}
	*image = TAKE(spool.copy);
	return NULL;
}
