/* Trees, images and safe output. */
#include <sys/stat.h>

#include "common/file.h"
#include "common/image/offline/output.h"
#include "tests/unit/unit.h"

TEST(a_mode_is_set_without_following_a_link)
{
	const char *file = unit_write("file", "");
	struct stat status;

	assert_int_equal(symlink(file, unit_path("link")), 0);
	assert_ok(file_set_mode(file, 0604));
	assert_fails(file_set_mode(unit_path("link"), 0777), "is a symbolic link");
	assert_fails(file_set_mode(unit_path("absent"), 0777), "absent: No such file");
	assert_int_equal(stat(file, &status), 0);
	assert_int_equal(status.st_mode & 07777, 0604);
}

TEST(links_stay_inside_a_tree)
{
	AUTO(buf_free) struct buf content = { 0 };

	unit_write("etc/passwd", "inner");
	assert_int_equal(symlink("/etc", unit_path("absolute")), 0);
	assert_int_equal(symlink("../../../absolute/./passwd", unit_path("etc/up")), 0);
	assert_int_equal(symlink("loop", unit_path("loop")), 0);
	assert_ok(tree_read(unit_tree(), "/absolute/up", 100, &content));
	assert_string_equal(buf_text(&content), "inner");
	assert_fails(tree_read(unit_tree(), "/loop", 100, &content), "symbolic links");
	assert_fails(tree_read(unit_tree(), "/etc/passwd", 4, &content), "more than 4 bytes");
	assert_false(tree_has(unit_tree(), "/etc/passwd/below"));
}

TEST(extents_join_sources_and_zeros)
{
	AUTO(image_close) struct image *source = NULL;
	AUTO(image_close) struct image *joined = NULL;
	char data[6];

	assert_ok(image_open(unit_write("source", "0123456789"), &source));

	struct image_extent extents[] = {
		{ source, 7, 3 }, { source, 0, 0 }, { NULL, 0, 2 }, { source, 1, 2 }
	};

	assert_ok(image_from_extents("joined", extents, ARRAY_SIZE(extents), &joined));
	assert_ok(image_read(joined, 1, data, sizeof(data)));
	assert_memory_equal(data, "89\0\00012", sizeof(data));
	assert_fails(image_read(joined, 2, data, 6), "wanted at least 8 bytes, found 7 bytes");
	assert_fails(image_read(joined, UINT64_MAX, data, 2), "image-truncated");
}

TEST(output_replaces_only_on_commit)
{
	const char *path = unit_write("file", "old");
	AUTO(output_close) struct output out = OUTPUT_INIT;
	AUTO(buf_free) struct buf content = { 0 };
	struct stat status;

	assert_int_equal(chmod(path, 0640), 0);
	assert_int_equal(symlink("file", unit_path("link")), 0);
	assert_ok(output_open(&out, path));
	assert_ok(output_append(&out, "lost", 4));
	output_close(&out);
	assert_ok(file_read(path, 100, &content));
	assert_ok(output_save(unit_path("link"), "new", 3));
	assert_ok(file_read(path, 100, &content));
	assert_string_equal(buf_text(&content), "oldnew");
	assert_int_equal(stat(path, &status), 0);
	assert_int_equal(status.st_mode & 0777, 0640);
}

TEST(copies_keep_bytes_around_holes)
{
	static uint8_t data[3 * MIB + 5];
	AUTO(output_close) struct output out = OUTPUT_INIT;
	AUTO(image_close) struct image *image = NULL;
	AUTO(buf_free) struct buf content = { 0 };

	data[70000] = data[MIB - 1] = data[2 * MIB] = 7;
	assert_ok(image_from_memory("data", data, sizeof(data), &image));
	assert_ok(output_open(&out, unit_path("copy")));
	assert_ok(output_copy(&out, image, 0, sizeof(data)));
	assert_ok(output_commit(&out));
	assert_ok(file_read(unit_path("copy"), sizeof(data), &content));
	assert_int_equal(content.size, sizeof(data));
	assert_memory_equal(content.data, data, sizeof(data));
}
