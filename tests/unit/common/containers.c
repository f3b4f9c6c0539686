/* Arenas, vectors, maps, buffers and errors. */
#include "common/map.h"

#include "tests/unit/unit.h"

TEST(map_survives_growth_and_removal)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(map_free) struct map map = { 0 };
	char *keys[2000];
	size_t seen = 0;

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		keys[i] = arena_printf(&arena, "key%zu", i);
		assert_ok(map_put(&map, keys[i], keys[i]));
	}
	for (size_t i = 0; i < ARRAY_SIZE(keys); i += 2)
		map_remove(&map, keys[i]);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		assert_ptr_equal(map_get(&map, keys[i]), i % 2 ? keys[i] : NULL);
	map_each(entry, &map)
		seen++;
	assert_int_equal(seen, 1000);
	assert_int_equal(map.count, 1000);
}

TEST(vectors_keep_order)
{
	AUTO(vec_free) struct strvec words = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	assert_ok(vec_push(&words, "c"));
	assert_ok(vec_push(&words, "x"));
	assert_ok(vec_push(&words, "a"));
	vec_remove(&words, 1);
	buf_join(&text, &words, "+");
	strvec_sort(&words);
	buf_join(&text, &words, "-");
	buf_hex(&text, "\x0f\xa0", 2);
	assert_string_equal(buf_text(&text), "c+aa-c0fa0");
}

TEST(absurd_sizes_fail_instead_of_wrapping)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	assert_null(arena_array(&arena, SIZE_MAX / 2, 4));
	assert_null(arena_copy(&arena, "", SIZE_MAX));
	assert_null(buf_extend(&text, SIZE_MAX));
	buf_puts(&text, "later");
	assert_fails(buf_check(&text), "out of memory");
}

TEST(errors_gather_context)
{
	struct error *error = error_context(error_code(ENOENT, "fstab.%s", "x"), "booting");
	char text[128];

	error_wanted(error, "%d", 1);
	error_found(error, "%d", 2);
	error_fix(error, "add it");

	AUTO(error_release) struct error *copy = error_copy(error);

	error_free(error);
	assert_int_equal(copy->code, ENOENT);
	assert_string_equal(
		error_describe(copy, text, sizeof(text)),
		"booting: fstab.x: No such file or directory (wanted 1, found 2); fix: add it");
	assert_string_equal(error_describe(copy, text, 5), "boot");
}
