/* gzip files as zlib writes them, with every optional field, whole and damaged. */
#include "modload/gunzip.h"

#include <zlib.h>

#include "tests/unit/unit.h"

static struct span pack(struct span plain, uint8_t *room, size_t size)
{
	gz_header header = { .extra = (Bytef *)"ab\0\0",
			     .extra_len = 4,
			     .name = (Bytef *)"x.ko",
			     .comment = (Bytef *)"words",
			     .hcrc = 1 };
	z_stream stream = { .next_in = (Bytef *)plain.data,
			    .avail_in = (uInt)plain.size,
			    .next_out = room,
			    .avail_out = (uInt)size };

	assert_int_equal(deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
	if (plain.size % 2)
		deflateSetHeader(&stream, &header);
	assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
	deflateEnd(&stream);
	return (struct span){ room, stream.total_out };
}

TEST(gunzip_reads_what_zlib_writes_and_notices_damage)
{
	static uint8_t room[128 * 1024];

	for (size_t size = 70000; size < 70008; size++) {
		struct span plain = { (const uint8_t *)unit_pick_text("abcdef", size), size };
		struct span file = pack(plain, room, sizeof(room));
		AUTO(buf_free) struct buf out = { 0 };

		assert_ok(module_gunzip("x", file, &out));
		assert_true(span_equal(plain, (struct span){ out.data, out.size }));
		for (size_t cut = 0; cut < 40; cut++) {
			buf_truncate(&out, 0);
			assert_fails(
				module_gunzip(
					"x",
					(struct span){ room, cut % 2 ? cut : file.size - cut - 1 },
					&out),
				"truncated");
		}
		room[file.size - 1 - size % 8] ^= 1;
		buf_truncate(&out, 0);
		assert_fails(module_gunzip("x", file, &out), "damaged");
	}
}
