/* Text files, numbers and JSON strings. */
#include "common/text.h"

#include "common/cli/json.h"
#include "tests/unit/unit.h"

TEST(saved_files_read_like_clean_ones)
{
	static const char saved[] = "\xef\xbb\xbf# c\r\n\r\n\tone \r\n\xef\xbb\xbftwo\rthree";
	AUTO(arena_free) struct arena arena = { 0 };
	struct text text;

	assert_ok(text_from_memory(&text, &arena, "f", saved, sizeof(saved)));
	assert_string_equal(text_statement(&text), "one");
	assert_int_equal(text.line, 3);
	assert_string_equal(text_statement(&text), "two");
	assert_string_equal(text_statement(&text), "three");
	assert_null(text_statement(&text));
}

TEST(other_encodings_are_named)
{
	AUTO(arena_free) struct arena arena = { 0 };
	struct text text;

	assert_fails(text_from_memory(&text, &arena, "f", "\xff\xfex\0", 4), "UTF-16");
	assert_fails(text_from_memory(&text, &arena, "f", "x\0y\0z\0", 6), "UTF-16");
	assert_fails(text_from_memory(&text, &arena, "f", "text\0more", 9), "NUL at byte 4");
}

TEST(numbers_are_whole_and_in_range)
{
	static const char *const bad[] = { "",   " 1",  "1 ",  "-1",
					   "0x", "1kk", "16e", "18446744073709551616" };
	uint64_t value = 0;
	int64_t signed_value = 0;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(str_to_u64(bad[i], 0, &value) || str_to_size(bad[i], &value));
	assert_true(str_to_u64("0755", 0, &value) && value == 0755);
	assert_true(str_to_size("010", &value) && value == 10);
	assert_true(str_to_size("0x1b", &value) && value == 27);
	assert_true(str_to_size("5G", &value) && value == 5 * GIB);
	assert_true(str_to_i64("-9223372036854775808", 10, &signed_value));
	assert_true(signed_value == INT64_MIN);
	assert_false(str_to_i64("9223372036854775808", 10, &signed_value));
}

TEST(any_bytes_make_a_json_string)
{
	json_auto_t *text = json_text("\xc3\xa9\xff\xed\xa0\x80\xe2\x82");
	json_auto_t *huge = json_u64(UINT64_MAX);

	assert_string_equal(json_string_value(text), "\u00e9\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd");
	assert_string_equal(json_string_value(huge), "18446744073709551615");
}
