/* Decodes as much of a cluster as the file uses: erofs may share the start of one between files. */
#include "fsmount/files/clusters.h"

#define ZLIB_CONST
#include <lz4.h>
#include <lzma.h>
#include <zlib.h>

#include "common/codec/lzo.h"
#include "common/image/container/blocks.h"

#define MAX_CLUSTER_SIZE (16 * MIB)
#define LZMA_DICTIONARY_SIZE (8U << 20)

struct file {
	struct image image;
	struct filesystem *fs;
	struct clusters clusters;
};

static bool from_microlzma(struct span packed, uint8_t *out, size_t size)
{
	AUTO(lzma_end) lzma_stream stream = LZMA_STREAM_INIT;

	if (lzma_microlzma_decoder(&stream, packed.size, size, false, LZMA_DICTIONARY_SIZE) !=
	    LZMA_OK)
		return false;
	stream.next_in = packed.data;
	stream.avail_in = packed.size;
	stream.next_out = out;
	stream.avail_out = size;
	return lzma_code(&stream, LZMA_FINISH) <= LZMA_STREAM_END && !stream.avail_out;
}

static bool from_deflate(struct span packed, uint8_t *out, size_t size)
{
	AUTO(inflateEnd)
	z_stream stream = { .next_in = packed.data, .avail_in = (uInt)packed.size };

	stream.next_out = out;
	stream.avail_out = (uInt)size;
	return inflateInit2(&stream, -MAX_WBITS) == Z_OK &&
	       inflate(&stream, Z_SYNC_FLUSH) >= Z_OK && !stream.avail_out;
}

static bool from_zstd(struct span packed, uint8_t *out, size_t size)
{
	struct buffer_sink sink = buffer_sink(out, size);

	error_free(
		compression_decode(COMPRESSION_ZSTD, &(struct feed){ .rest = packed }, &sink.sink));
	return sink.size == size;
}

static bool from_lzo(struct span packed, size_t whole, uint8_t *out, size_t size)
{
	AUTO_FREE uint8_t *all = size <= whole ? malloc(whole) : NULL;

	return all && lzo_decode(packed, all, whole) && memcpy(out, all, size);
}

static bool rotate(struct span block, size_t first, uint8_t *out, size_t size)
{
	for (size_t i = 0; i < size && size <= block.size; i++)
		out[i] = block.data[(first + i) % block.size];
	return size <= block.size;
}

static bool unpack(const struct file *file, const struct cluster *cluster, struct span packed,
		   uint8_t *out, size_t size)
{
	while (cluster->padded && packed.size && !*packed.data)
		span_skip(&packed, 1);
	switch (cluster->method) {
	case CLUSTER_ROTATED:
		return rotate(packed, (size_t)(cluster->start % file->fs->block_size), out, size);
	case CLUSTER_LZ4:
		return LZ4_decompress_safe_partial((const char *)packed.data, (char *)out,
						   (int)packed.size, (int)size,
						   (int)size) == (int)size;
	case CLUSTER_MICROLZMA:
		return from_microlzma(packed, out, size);
	case CLUSTER_DEFLATE:
		return from_deflate(packed, out, size);
	case CLUSTER_ZSTD:
		return from_zstd(packed, out, size);
	case CLUSTER_LZO:
		return from_lzo(packed, cluster->lzo_size, out, size);
	default:
		return false;
	}
}

static struct error *decode(struct image *image, const struct block *block, uint8_t *out)
{
	const struct file *file = CONTAINER_OF(image, struct file, image);
	const struct cluster *cluster = &file->clusters.items[block->key];
	struct image_extent stored = cluster->stored;
	AUTO(buf_free) struct buf packed = { 0 };

	if (cluster->method == CLUSTER_UNKNOWN)
		return filesystem_unreadable(file->fs, "a file with an unknown compression");
	if (cluster->method == CLUSTER_PLAIN && block->size <= stored.size)
		return image_read(stored.source, stored.offset, out, block->size);
	if (stored.size && stored.size <= MAX_CLUSTER_SIZE)
		TRY(image_load(stored.source, stored.offset, stored.size, &packed));
	return packed.size && unpack(file, cluster, (struct span){ packed.data, packed.size }, out,
				     block->size)
		       ? NULL
		       : filesystem_unreadable(file->fs, "a damaged compressed file");
}

static struct error *locate(struct image *image, uint64_t offset, struct block *block)
{
	const struct file *file = CONTAINER_OF(image, struct file, image);
	const struct cluster *clusters = file->clusters.items;
	size_t low = 0, high = file->clusters.count;

	while (high - low > 1) {
		size_t middle = low + (high - low) / 2;

		*(clusters[middle].start > offset ? &high : &low) = middle;
	}

	uint64_t start = clusters[low].start;
	uint64_t end = high < file->clusters.count ? clusters[high].start : image->size;

	if (end - start >
	    (clusters[low].method == CLUSTER_PLAIN ? BLOCK_MAX_SIZE : MAX_CLUSTER_SIZE))
		return filesystem_unreadable(file->fs, "a cluster of over 16 MiB");
	*block = (struct block){ low, (size_t)(end - start), (size_t)(offset - start),
				 end - offset };
	return NULL;
}

static struct error *read_file(struct image *image, uint64_t offset, void *data, size_t size)
{
	static const struct block_ops ops = { locate, decode };

	return blocks_read(image, &ops, offset, data, size);
}

static void release(struct image *image)
{
	blocks_forget(image);
	clusters_free(&CONTAINER_OF(image, struct file, image)->clusters);
}

struct error *clusters_open(struct filesystem *fs, struct clusters *clusters, uint64_t size,
			    struct image **image)
{
	static const struct image_ops ops = { .read = read_file, .release = release };
	bool sound = clusters->count && !clusters->items->start;

	for (size_t i = 1; i < clusters->count; i++)
		sound &= clusters->items[i].start > clusters->items[i - 1].start &&
			 clusters->items[i].start < size;
	if (!sound)
		return filesystem_unreadable(fs, "a file whose clusters are out of order");

	struct file *file = TRY_ALLOC(image_alloc(sizeof(*file), &ops, fs->image->name, size));

	file->fs = fs;
	file->clusters = *clusters;
	*clusters = (struct clusters){ 0 };
	*image = &file->image;
	return NULL;
}

void clusters_free(struct clusters *clusters)
{
	image_close(&clusters->below);
	vec_free(clusters);
}
