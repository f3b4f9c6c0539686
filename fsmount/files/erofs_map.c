/*
 * The map of a compressed erofs file has an index for each logical cluster. A head starts a
 * physical cluster somewhere within its own; the first index after it may count that one's blocks.
 */
#include "fsmount/files/clusters.h"
#include "fsmount/files/erofs.h"

#define FEATURE_ZERO_PADDING 0x1U

enum header_field {
	AT_INLINE_SIZE = 2,
	AT_ADVICE = 4,
	AT_ALGORITHMS = 6,
	AT_CLUSTER_BITS = 7,
	HEADER_SIZE = 8
};

enum advice {
	HAS_SHORT_INDEXES = 0x01,
	BIG_CLUSTERS = 0x02,
	INLINE_END = 0x08,
	INTERLACED = 0x10,
	PACKED_END = 0x20
};

enum index_type {
	HEAD_PLAIN,
	HEAD_FIRST,
	NO_HEAD,
	HEAD_SECOND
};

#define ALL_PACKED 0x80U
#define BLOCK_COUNT 0x800U
#define FULL_INDEX_SIZE 8U
#define LEAST_VALUE_BITS 12U
/* Compact indexes come in packs, each of which ends in a block's number. */
#define LONG_PACK_SIZE 8U
#define LONG_PACK_COUNT 2U
#define SHORT_PACK_SIZE 32U
#define SHORT_PACK_COUNT 16U

struct map_reader {
	struct filesystem *fs;
	uint8_t header[HEADER_SIZE];
	unsigned advice, cluster_bits;
	uint64_t size, count; /* of the file, and of its indexes */
	uint64_t done, at;    /* how many are read, and where the next is */
	uint32_t last_block;
	struct clusters clusters;
};

static void reader_free(struct map_reader *reader)
{
	clusters_free(&reader->clusters);
}

static struct error *add_head(struct map_reader *reader, unsigned type, unsigned offset,
			      uint32_t block)
{
	static const enum cluster_method methods[] = { CLUSTER_LZ4, CLUSTER_MICROLZMA,
						       CLUSTER_DEFLATE, CLUSTER_ZSTD };
	struct filesystem *fs = reader->fs;
	unsigned both = reader->header[AT_ALGORITHMS];
	unsigned algorithm = type == HEAD_SECOND ? both >> 4 : both & 0xfU;
	struct cluster cluster = {
		(reader->done << reader->cluster_bits) + offset,
		{ fs->image, (uint64_t)block * fs->block_size,
		  UINT64_C(1) << reader->cluster_bits },
		.method = reader->advice & INTERLACED ? CLUSTER_ROTATED : CLUSTER_PLAIN,
	};

	if (cluster.start >= reader->size)
		return NULL;
	if (type != HEAD_PLAIN) {
		cluster.method =
			algorithm < ARRAY_SIZE(methods) ? methods[algorithm] : CLUSTER_UNKNOWN;
		cluster.padded =
			algorithm || ((struct erofs *)fs->state)->features & FEATURE_ZERO_PADDING;
	}
	reader->last_block = block;
	return vec_push(&reader->clusters, cluster);
}

/* Returns the number of blocks that an index which is no head states, or 0. */
static unsigned note_count(struct map_reader *reader, unsigned value)
{
	struct clusters *clusters = &reader->clusters;
	unsigned blocks = value & BLOCK_COUNT ? value & (BLOCK_COUNT - 1) : 0;

	if (blocks && clusters->count)
		clusters->items[clusters->count - 1].stored.size =
			(uint64_t)blocks * reader->fs->block_size;
	return blocks;
}

static struct error *read_full(struct map_reader *reader)
{
	size_t size = (size_t)reader->count * FULL_INDEX_SIZE;
	AUTO_FREE uint8_t *indexes = TRY_ALLOC(malloc(size));

	reader->at += FULL_INDEX_SIZE;
	TRY(filesystem_read(reader->fs, reader->at, indexes, size));
	reader->at += size;
	for (const uint8_t *index = indexes; index < indexes + size; index += FULL_INDEX_SIZE) {
		if ((*index & 3) == NO_HEAD)
			note_count(reader, load_le16(index + 4));
		else
			TRY(add_head(reader, *index & 3, load_le16(index + 2),
				     load_le32(index + 4)));
		reader->done++;
	}
	return NULL;
}

/* Clusters lie end to end from the pack's block on, or without big ones from the block after it. */
static struct error *read_pack(struct map_reader *reader, unsigned size, unsigned count)
{
	uint8_t pack[SHORT_PACK_SIZE];
	unsigned width = (size - 4) * 8 / count,
		 value_bits = MAX(reader->cluster_bits, LEAST_VALUE_BITS);

	TRY(image_read(reader->fs->image, reader->at, pack, size));
	reader->at += size;

	uint32_t next = load_le32(pack + size - 4) + !(reader->advice & BIG_CLUSTERS);

	for (unsigned i = 0; i < count && reader->done < reader->count; i++, reader->done++) {
		uint32_t bits = load_le32(pack + i * width / 8) >> i * width % 8;
		unsigned value = bits & ((1U << value_bits) - 1), type = bits >> value_bits & 3;

		if (type != NO_HEAD) {
			TRY(add_head(reader, type, value, next++));
			continue;
		}

		unsigned blocks = note_count(reader, value);

		next += blocks ? blocks - (i != 0) : 0;
	}
	return NULL;
}

static struct error *read_compact(struct map_reader *reader)
{
	TRY(filesystem_spend(reader->fs, reader->count * sizeof(uint32_t)));
	while (reader->done < reader->count) {
		bool use_short = reader->advice & HAS_SHORT_INDEXES &&
				 reader->at % SHORT_PACK_SIZE == 0 &&
				 reader->count - reader->done >= SHORT_PACK_COUNT;

		TRY(use_short ? read_pack(reader, SHORT_PACK_SIZE, SHORT_PACK_COUNT)
			      : read_pack(reader, LONG_PACK_SIZE, LONG_PACK_COUNT));
	}
	return NULL;
}

static struct error *move_to_packed(struct map_reader *reader, struct cluster *last,
				    uint64_t offset)
{
	struct filesystem *fs = reader->fs;
	struct erofs *erofs = fs->state;
	struct inode *packed = TRY_ALLOC(arena_alloc(&fs->arena, sizeof(*packed)));

	TRY(fs->kind->inode(fs, erofs->packed_inode, packed));
	if (erofs->opening_packed || !packed->size || packed->size > FILE_MAX_SIZE)
		return filesystem_unreadable(fs, "the file that holds the ends of others");
	erofs->opening_packed = true;

	struct error *error = fs->kind->open(fs, packed, &reader->clusters.below);

	erofs->opening_packed = false;
	*last = (struct cluster){ last->start,
				  { reader->clusters.below, offset, reader->size - last->start },
				  .method = CLUSTER_PLAIN };
	return error;
}

static struct error *read_map(struct map_reader *reader, bool compact)
{
	struct clusters *clusters = &reader->clusters;

	if (reader->header[AT_CLUSTER_BITS] & ALL_PACKED) {
		TRY(add_head(reader, HEAD_PLAIN, 0, 0));
		return move_to_packed(reader, clusters->items,
				      load_le64(reader->header) & INT64_MAX);
	}
	TRY(compact ? read_compact(reader) : read_full(reader));
	if (!clusters->count)
		return NULL;

	struct cluster *last = &clusters->items[clusters->count - 1];

	if (reader->advice & INLINE_END)
		last->stored = (struct image_extent){ reader->fs->image, reader->at,
						      load_le16(reader->header + AT_INLINE_SIZE) };
	else if (reader->advice & PACKED_END)
		return move_to_packed(reader, last,
				      load_le32(reader->header) |
					      (compact ? 0 : (uint64_t)reader->last_block << 32));
	return NULL;
}

struct error *erofs_open_compressed(struct filesystem *fs, const struct inode *inode, uint64_t map,
				    bool compact, struct image **image)
{
	AUTO(reader_free)
	struct map_reader reader = { fs, .size = inode->size, .at = round_up(map, HEADER_SIZE) };

	TRY(filesystem_read(fs, reader.at, reader.header, HEADER_SIZE));
	reader.at += HEADER_SIZE;
	reader.advice = load_le16(reader.header + AT_ADVICE);
	reader.cluster_bits =
		(unsigned)__builtin_ctz(fs->block_size) + (reader.header[AT_CLUSTER_BITS] & 7U);
	reader.count = divide_up(inode->size, UINT64_C(1) << reader.cluster_bits);
	TRY(read_map(&reader, compact));
	return clusters_open(fs, &reader.clusters, inode->size, image);
}
