/* The table of service options against its manual. */
#include "common/file.h"
#include "secondstage/service/definition/options.c" /* NOLINT(bugprone-suspicious-include): for its table */
#include "tests/unit/unit.h"

TEST(the_manual_lists_exactly_the_options)
{
	AUTO(buf_free) struct buf manual = { 0 };
	size_t count = 0;

	assert_ok(file_read("docs/services.md", MIB, &manual));

	char *rest = strstr((char *)buf_text(&manual), "| Option | Status |");

	assert_non_null(rest);
	strsep(&rest, "\n");
	strsep(&rest, "\n");
	for (char *row; str_after((row = strsep(&rest, "\n")), "| `"); count++) {
		assert_true(count < ARRAY_SIZE(options));
		assert_string_equal(str_token(&row, "|` "), options[count].name);
		assert_true(!count || strcmp(options[count - 1].name, options[count].name) < 0);
	}
	assert_int_equal(count, ARRAY_SIZE(options));
}
