/* Reads an Android sparse file through an index of its chunks. */
#include "common/image/offline/sparse.h"

#include <inttypes.h>

#include "common/bytes.h"
#include "common/image/offline/sparse_format.h"

/* Keeps the index within 48 MiB. Real images have some thousands of chunks. */
#define MAX_CHUNKS (1U << 21)

#define damaged(...) error_fault("sparse-damaged", __VA_ARGS__)

struct chunk {
	uint64_t end;       /* in the expansion */
	uint64_t stored_at; /* in the file */
	enum sparse_kind kind;
	uint8_t fill[SPARSE_WORD_SIZE];
};

struct sparse_image {
	struct image image;
	struct image *file;
	uint32_t block_size;
	VEC(struct chunk) chunks;
};

static const struct chunk *find_chunk(const struct sparse_image *sparse, uint64_t offset)
{
	size_t low = 0;
	size_t high = sparse->chunks.count - 1;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (sparse->chunks.items[middle].end <= offset)
			low = middle + 1;
		else
			high = middle;
	}
	return &sparse->chunks.items[low];
}

static void repeat_fill(const struct chunk *chunk, uint64_t skip, uint8_t *data, size_t size)
{
	size_t done = MIN(size, SPARSE_WORD_SIZE);

	for (size_t i = 0; i < done; i++)
		data[i] = chunk->fill[(skip + i) % SPARSE_WORD_SIZE];
	while (done < size) {
		size_t step = MIN(done, size - done);

		memcpy(data + done, data, step);
		done += step;
	}
}

static struct error *read_expansion(struct image *image, uint64_t offset, void *data, size_t size)
{
	struct sparse_image *sparse = CONTAINER_OF(image, struct sparse_image, image);
	uint8_t *next = data;

	for (const struct chunk *chunk = find_chunk(sparse, offset); size; chunk++) {
		uint64_t skip = offset - (chunk == sparse->chunks.items ? 0 : chunk[-1].end);
		size_t step = (size_t)MIN(size, chunk->end - offset);

		if (chunk->kind == SPARSE_DATA)
			TRY(image_read(sparse->file, chunk->stored_at + skip, next, step));
		else
			repeat_fill(chunk, skip, next, step);
		next += step;
		offset += step;
		size -= step;
	}
	return NULL;
}

static void release_expansion(struct image *image)
{
	struct sparse_image *sparse = CONTAINER_OF(image, struct sparse_image, image);

	vec_free(&sparse->chunks);
	image_close(&sparse->file);
}

static const struct image_ops expansion_ops = { .read = read_expansion,
						.release = release_expansion };

static uint64_t expanded_size(const struct sparse_header *header)
{
	return (uint64_t)le32toh(header->blocks) * le32toh(header->block_size);
}

static struct error *check_header(const struct sparse_header *header)
{
	uint32_t block_size = le32toh(header->block_size);

	if (le16toh(header->major_version) != SPARSE_MAJOR_VERSION)
		return error_fault("sparse-version", "sparse format %u is not supported, only %u",
				   le16toh(header->major_version), SPARSE_MAJOR_VERSION);
	if (le16toh(header->header_size) < sizeof(*header) ||
	    le16toh(header->chunk_header_size) < sizeof(struct sparse_chunk_header))
		return damaged("sparse header sizes %u and %u are too small",
			       le16toh(header->header_size), le16toh(header->chunk_header_size));
	if (!block_size || block_size % SPARSE_WORD_SIZE)
		return damaged("sparse block size %u is not a positive multiple of 4", block_size);
	if (le32toh(header->chunks) > MAX_CHUNKS)
		return damaged("%u sparse chunks are over the limit of %u", le32toh(header->chunks),
			       MAX_CHUNKS);
	if (expanded_size(header) > SPARSE_MAX_SIZE)
		return damaged("%u sparse blocks of %u bytes are over the limit of 16 TiB",
			       le32toh(header->blocks), block_size);
	return NULL;
}

/* Tells a chunk's kind, and how many bytes must follow its header. */
static struct error *classify(uint16_t type, uint64_t size, struct chunk *chunk, uint64_t *payload)
{
	switch (type) {
	case SPARSE_CHUNK_RAW:
		chunk->kind = SPARSE_DATA;
		*payload = size;
		return NULL;
	case SPARSE_CHUNK_FILL:
		chunk->kind = SPARSE_FILL;
		*payload = SPARSE_WORD_SIZE;
		return NULL;
	case SPARSE_CHUNK_DONT_CARE:
	case SPARSE_CHUNK_CRC32:
		chunk->kind = SPARSE_SKIP;
		*payload = type == SPARSE_CHUNK_CRC32 ? SPARSE_WORD_SIZE : 0;
		return NULL;
	default:
		return damaged("unknown type 0x%04x", type);
	}
}

/* Where the walk over the chunks stands. */
struct cursor {
	struct image *file;
	uint16_t chunk_header_size;
	uint64_t stored;
	uint64_t expanded;
};

static struct error *index_chunk(struct sparse_image *sparse, struct cursor *at)
{
	struct sparse_chunk_header header;
	struct chunk chunk = { .stored_at = at->stored + at->chunk_header_size };
	uint64_t payload = 0;

	TRY(image_read(at->file, at->stored, &header, sizeof(header)));
	uint16_t type = le16toh(header.type);
	uint64_t blocks = type == SPARSE_CHUNK_CRC32 ? 0 : le32toh(header.blocks);
	uint64_t size = blocks * sparse->block_size;

	TRY(classify(type, size, &chunk, &payload));
	if (le32toh(header.stored_size) != at->chunk_header_size + payload)
		return damaged("it claims %u bytes, but its type and blocks make %" PRIu64,
			       le32toh(header.stored_size), at->chunk_header_size + payload);
	if (!range_fits(at->expanded, size, sparse->image.size))
		return damaged("it runs past the image's %" PRIu64 " bytes", sparse->image.size);
	TRY(image_check_range(at->file, chunk.stored_at, payload));
	if (chunk.kind == SPARSE_FILL)
		TRY(image_read(at->file, chunk.stored_at, chunk.fill, sizeof(chunk.fill)));
	at->stored = chunk.stored_at + payload;
	at->expanded += size;
	chunk.end = at->expanded;
	return size ? vec_push(&sparse->chunks, chunk) : NULL;
}

static struct error *index_chunks(struct sparse_image *sparse, struct image *file,
				  const struct sparse_header *header)
{
	struct cursor at = { .file = file,
			     .chunk_header_size = le16toh(header->chunk_header_size),
			     .stored = le16toh(header->header_size) };
	uint32_t count = le32toh(header->chunks);

	for (uint32_t i = 0; i < count; i++)
		TRY_IN(index_chunk(sparse, &at), "%s: sparse chunk %u of %u", file->name, i + 1,
		       count);
	if (at.expanded != sparse->image.size)
		return damaged("%s: sparse chunks cover %" PRIu64 " bytes, but the header says "
			       "%" PRIu64,
			       file->name, at.expanded, sparse->image.size);
	return NULL;
}

struct error *sparse_expand(struct image **image)
{
	struct image *file = *image;
	struct sparse_header header = { 0 };

	TRY(image_read(file, 0, &header, (size_t)MIN(file->size, sizeof(header))));
	if (le32toh(header.magic) != SPARSE_MAGIC)
		return NULL;
	TRY(image_check_range(file, 0, sizeof(header)));
	TRY_IN(check_header(&header), "%s", file->name);

	uint64_t size = expanded_size(&header);
	struct sparse_image *sparse =
		TRY_ALLOC(image_alloc(sizeof(*sparse), &expansion_ops, file->name, size));
	AUTO(image_close) struct image *expansion = &sparse->image;

	sparse->block_size = le32toh(header.block_size);
	TRY(index_chunks(sparse, file, &header));
	sparse->file = file;
	*image = TAKE(expansion);
	return NULL;
}

struct error *sparse_open(const char *path, struct image **image)
{
	AUTO(image_close) struct image *file = NULL;

	TRY(image_open(path, &file));
	TRY(sparse_expand(&file));
	*image = TAKE(file);
	return NULL;
}

static const struct sparse_image *as_expansion(const struct image *image)
{
	return image->ops == &expansion_ops ? (const struct sparse_image *)image : NULL;
}

uint32_t sparse_block_size(const struct image *image)
{
	const struct sparse_image *sparse = as_expansion(image);

	return sparse ? sparse->block_size : 0;
}

enum sparse_kind sparse_run(const struct image *image, uint64_t offset, uint64_t *size)
{
	const struct sparse_image *sparse = as_expansion(image);
	const struct chunk *chunk = sparse ? find_chunk(sparse, offset) : NULL;

	*size = (chunk ? chunk->end : image->size) - offset;
	return chunk ? chunk->kind : SPARSE_DATA;
}
