/* The layouts of kernels that Debian does not ship. */
#include "bootcheck/kernel/kernel.h"

#include <stdio.h>

#include "tests/unit/unit.h"

#define SYMBOLS 100
#define GPL_FROM 60
#define NAME_SIZE 16
#define TABLE_AT 128
#define BASE 0xc0208000U

struct layout {
	size_t word, words, crc_size;
	bool relative;
};

static uint8_t image[8192];

/* The anchor is in the middle of the first table, and the second starts its order afresh. */
static void name_symbol(char *name, size_t index)
{
	if (index == GPL_FROM / 2)
		snprintf(name, NAME_SIZE, "module_layout");
	else
		snprintf(name, NAME_SIZE, "%c%03zu",
			 index >= GPL_FROM      ? 'g'
			 : index < GPL_FROM / 2 ? 'a'
						: 'z',
			 index);
}

static struct span build(struct layout layout)
{
	size_t crcs = TABLE_AT + SYMBOLS * layout.word * layout.words;
	size_t names = crcs + SYMBOLS * layout.crc_size;

	memset(image, 0, sizeof(image));
	snprintf((char *)image + 64, TABLE_AT - 64, "Linux version 4.9.1-x (y)");
	for (size_t i = 0; i < SYMBOLS; i++) {
		size_t field = TABLE_AT + (i * layout.words + 1) * layout.word;
		size_t name = names + i * NAME_SIZE;

		name_symbol((char *)image + name, i);
		store_le32(image + field, (uint32_t)(layout.relative ? name - field : BASE + name));
		if (layout.crc_size)
			store_le32(image + crcs + i * layout.crc_size, 0x51000000U + (uint32_t)i);
	}
	return (struct span){ image, sizeof(image) };
}

TEST(exports_are_recovered_from_every_layout)
{
	static const struct layout layouts[] = {
		{ 4, 3, 4, true },  { 4, 2, 4, true },  { 4, 3, 0, true },  { 4, 3, 4, false },
		{ 4, 2, 4, false }, { 8, 3, 4, false }, { 8, 2, 8, false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		AUTO(kernel_free) struct kernel kernel = { 0 };

		assert_ok(kernel_read(&kernel, build(layouts[i])));
		assert_string_equal(kernel.release, "4.9.1-x");
		assert_int_equal(kernel.exports.count, SYMBOLS);

		const struct module_symbol *last = map_get(&kernel.exports, "g099");

		assert_non_null(last);
		assert_int_equal(last->has_crc, layouts[i].crc_size != 0);
		assert_int_equal(last->crc, last->has_crc ? 0x51000000U + 99 : 0);
	}
}

TEST(a_table_with_a_hole_yields_no_exports)
{
	AUTO(kernel_free) struct kernel kernel = { 0 };
	struct span bytes = build((struct layout){ 4, 3, 4, true });

	store_le32(image + TABLE_AT + (75 * 3 + 1) * 4, 0);
	assert_ok(kernel_read(&kernel, bytes));
	assert_int_equal(kernel.exports.count, 0);
}

TEST(arm64_header_gives_the_page_size)
{
	AUTO(kernel_free) struct kernel kernel = { 0 };
	struct span bytes = build((struct layout){ 4, 3, 4, true });

	store_le32(image + 0x38, 0x644d5241);
	image[24] = 2 << 1;
	assert_ok(kernel_read(&kernel, bytes));
	assert_int_equal(kernel.arch, ARCH_AARCH64);
	assert_int_equal(kernel.page_size, 16384);
	assert_true(kernel.page_size_known);
}

TEST(arm64_header_may_leave_the_page_size_open)
{
	AUTO(kernel_free) struct kernel kernel = { 0 };
	struct span bytes = build((struct layout){ 4, 3, 4, true });

	store_le32(image + 0x38, 0x644d5241);
	assert_ok(kernel_read(&kernel, bytes));
	assert_false(kernel.page_size_known);
}

TEST(the_search_for_the_version_magic_gives_up_after_4096_releases)
{
	for (unsigned decoys = 4094; decoys <= 4095; decoys++) {
		AUTO(kernel_free) struct kernel kernel = { 0 };
		AUTO(buf_free) struct buf text = { 0 };

		buf_puts(&text, "Linux version 4.9.1-x (y)");
		for (unsigned i = 0; i < decoys; i++)
			buf_puts(&text, "/4.9.1-x");
		buf_puts(&text, "/4.9.1-x SMP mod_unload ");
		assert_ok(kernel_read(&kernel, (struct span){ text.data, text.size + 1 }));
		assert_string_equal(kernel.vermagic ?: "",
				    decoys == 4094 ? "4.9.1-x SMP mod_unload " : "");
	}
}
