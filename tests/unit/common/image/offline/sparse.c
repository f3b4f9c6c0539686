/* The sparse reader on hand-made files, and the writer through the reader. */
#include "common/image/offline/sparse.h"

#include "common/bytes.h"
#include "common/image/offline/sparse_format.h"
#include "tests/unit/unit.h"

#define BLOCK 8U

static void put_chunk(struct buf *file, uint16_t type, uint32_t blocks, const char *payload)
{
	struct sparse_chunk_header header = {
		.type = htole16(type),
		.blocks = htole32(blocks),
		.stored_size = htole32((uint32_t)(sizeof(header) + strlen(payload))),
	};

	buf_append(file, &header, sizeof(header));
	buf_puts(file, payload);
}

static const char expansion[] = "01234567wxyzwxyzwxyzwxyz\0\0\0\0\0\0\0\0ABCDEFGH";

static struct buf every_kind_of_chunk(void)
{
	struct buf file = { 0 };
	struct sparse_header header = { .magic = htole32(SPARSE_MAGIC),
					.major_version = htole16(1),
					.header_size = htole16(28),
					.chunk_header_size = htole16(12),
					.block_size = htole32(BLOCK),
					.blocks = htole32(5),
					.chunks = htole32(6) };

	buf_append(&file, &header, sizeof(header));
	put_chunk(&file, SPARSE_CHUNK_RAW, 1, "01234567");
	put_chunk(&file, SPARSE_CHUNK_FILL, 2, "wxyz");
	put_chunk(&file, SPARSE_CHUNK_CRC32, 0, "crc!");
	put_chunk(&file, SPARSE_CHUNK_DONT_CARE, 1, "");
	put_chunk(&file, SPARSE_CHUNK_RAW, 0, "");
	put_chunk(&file, SPARSE_CHUNK_RAW, 1, "ABCDEFGH");
	return file;
}

static struct error *expand(const struct buf *file, size_t size, struct image **image)
{
	TRY(image_from_memory("test.img", file->data, size, image));
	return sparse_expand(image);
}

TEST(sparse_reads_every_range)
{
	AUTO(buf_free) struct buf file = every_kind_of_chunk();
	AUTO(image_close) struct image *image = NULL;
	char data[sizeof(expansion) - 1];
	uint64_t run = 0;

	assert_ok(expand(&file, file.size, &image));
	assert_int_equal(image->size, sizeof(data));
	for (size_t start = 0; start < sizeof(data); start++) {
		for (size_t size = 1; start + size <= sizeof(data); size++) {
			assert_ok(image_read(image, start, data, size));
			assert_memory_equal(data, expansion + start, size);
		}
	}
	assert_int_equal(sparse_block_size(image), BLOCK);
	assert_int_equal(sparse_run(image, 9, &run), SPARSE_FILL);
	assert_int_equal(run, 15);
	assert_int_equal(sparse_run(image, 24, &run), SPARSE_SKIP);
}

TEST(sparse_refuses_every_truncation)
{
	AUTO(buf_free) struct buf file = every_kind_of_chunk();

	for (size_t size = 0; size < file.size; size++) {
		AUTO(image_close) struct image *image = NULL;

		if (size >= sizeof(uint32_t))
			assert_fails(expand(&file, size, &image), "image-truncated");
		else
			assert_ok(expand(&file, size, &image));
		assert_int_equal(sparse_block_size(image), 0);
	}
}

TEST(sparse_names_each_bad_field)
{
	static const struct {
		size_t offset;
		uint16_t value;
		const char *message;
	} cases[] = {
		{ 4, 2, "sparse format 2" },
		{ 8, 27, "header sizes 27 and 12" },
		{ 10, 0, "header sizes 28 and 0" },
		{ 12, 0, "block size 0" },
		{ 12, 6, "block size 6" },
		{ 16, 4, "chunk 6 of 6: it runs past" },
		{ 16, 6, "cover 40 bytes, but the header says 48" },
		{ 22, 0xffff, "over the limit" },
		{ 28, 0xcac9, "unknown type 0xcac9" },
		{ 36, 21, "claims 21 bytes" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO(buf_free) struct buf file = every_kind_of_chunk();
		AUTO(image_close) struct image *image = NULL;

		store_le16(file.data + cases[i].offset, cases[i].value);
		assert_fails(expand(&file, file.size, &image), cases[i].message);
	}
}

static struct image *written(uint32_t block_size, const struct sparse_piece *pieces, size_t count)
{
	AUTO(output_close) struct output out = OUTPUT_INIT;
	struct image *image = NULL;

	assert_ok(output_open(&out, unit_path("out")));
	assert_ok(sparse_write(&out, block_size, pieces, count));
	assert_ok(output_commit(&out));
	assert_ok(sparse_open(unit_path("out"), &image));
	return image;
}

TEST(sparse_write_keeps_the_bytes_of_any_part)
{
	AUTO(buf_free) struct buf file = every_kind_of_chunk();
	AUTO(image_close) struct image *source = NULL;

	assert_ok(expand(&file, file.size, &source));
	for (size_t start = 0; start < source->size; start += 3) {
		size_t size = (size_t)source->size - start;
		struct sparse_piece piece = { source, start, size, false };
		AUTO(image_close) struct image *image = written(BLOCK, &piece, 1);
		AUTO(buf_free) struct buf bytes = { 0 };

		assert_ok(image_load(image, 0, image->size, &bytes));
		assert_int_equal(bytes.size, round_up(size, BLOCK));
		assert_memory_equal(bytes.data, expansion + start, size);
		assert_true(bytes_all_zero(bytes.data + size, bytes.size - size));
	}
}

TEST(sparse_write_keeps_skips_and_finds_fills)
{
	static const enum sparse_kind kinds[] = { SPARSE_DATA, SPARSE_FILL, SPARSE_FILL,
						  SPARSE_SKIP, SPARSE_DATA, SPARSE_SKIP,
						  SPARSE_DATA };
	AUTO(buf_free) struct buf file = every_kind_of_chunk();
	AUTO(image_close) struct image *source = NULL;
	uint64_t run = 0;

	assert_ok(expand(&file, file.size, &source));
	struct sparse_piece pieces[] = { { source, 0, source->size, false },
					 { NULL, 0, BLOCK, false },
					 { source, BLOCK, BLOCK, true } };
	AUTO(image_close) struct image *image = written(BLOCK, pieces, ARRAY_SIZE(pieces));

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		assert_int_equal(sparse_run(image, i * BLOCK, &run), kinds[i]);
}

/* Runs of noise, of zeros and of one repeated word, which need not start or end with a block. */
static void pick_runs(struct buf *data)
{
	for (uint32_t runs = 1 + unit_pick(8); runs; runs--) {
		const char *word = unit_pick(2) ? unit_pick_text("ab", 4) : "\0\0\0";
		struct span noise = unit_pick_bytes(unit_pick(50));

		for (uint32_t count = 1 + unit_pick(40); count; count--)
			buf_append(data, word, 4);
		buf_append(data, noise.data, noise.size);
	}
}

TEST(sparse_files_round_trip)
{
	for (int round = 0; round < 100; round++) {
		AUTO(buf_free) struct buf data = { 0 };
		AUTO(buf_free) struct buf wanted = { 0 };
		AUTO(buf_free) struct buf found = { 0 };
		AUTO(image_close) struct image *source = NULL;
		uint32_t block_size = 4U << unit_pick(5);
		struct sparse_piece pieces[4];

		pick_runs(&data);
		assert_ok(image_from_memory("data", data.data, data.size, &source));
		for (size_t i = 0; i < ARRAY_SIZE(pieces); i++) {
			uint32_t offset = unit_pick((uint32_t)data.size);
			uint32_t size = 1 + unit_pick((uint32_t)data.size - offset);
			bool skip = !unit_pick(4);

			pieces[i] = (struct sparse_piece){ skip ? NULL : source, offset, size,
							   !unit_pick(4) };
			if (skip)
				buf_extend(&wanted, size);
			else
				buf_append(&wanted, data.data + offset, size);
			buf_pad(&wanted, block_size);
		}
		AUTO(image_close)
		struct image *image = written(block_size, pieces, ARRAY_SIZE(pieces));

		assert_ok(image_load(image, 0, image->size, &found));
		assert_int_equal(found.size, wanted.size);
		assert_memory_equal(found.data, wanted.data, wanted.size);
	}
}

TEST(sparse_write_refuses_too_many_blocks)
{
	struct output out = OUTPUT_INIT;
	struct sparse_piece piece = { .size = 16384 * GIB };

	assert_fails(sparse_write(&out, 4096, &piece, 1), "at most 4294967295 blocks");
}
