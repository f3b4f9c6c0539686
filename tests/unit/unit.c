/* Runs the registered tests, each with a fresh directory and log. An argument selects by glob. */
#include "tests/unit/unit.h"

#include <ftw.h>
#include <stdio.h>

#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"

static VEC(struct CMUnitTest) tests;
static struct arena arena;
static struct buf logged;
static char *dir;
static uint64_t random_state;

static void collect_log(UNUSED void *context, const struct log_record *record)
{
	if (record->file && record->line)
		buf_printf(&logged, "%s:%u: ", record->file, record->line);
	else if (record->file)
		buf_printf(&logged, "%s: ", record->file);
	buf_printf(&logged, "%s\n", record->message);
}

static const char *look_up_release(void *values, const char *name)
{
	if (str_equal(name, "ro.build.version.sdk"))
		return ((const char **)values)[0];
	return str_equal(name, "ro.build.id") ? ((const char **)values)[1] : NULL;
}

void unit_release(const char *sdk, const char *build_id)
{
	release_learn_from(look_up_release, (const char *[]){ sdk, build_id });
}

static int set_up(UNUSED void **state)
{
	log_to_sink(collect_log, NULL);
	random_state = 1;
	unit_release(NULL, NULL);
	return 0;
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int kind,
			UNUSED struct FTW *place)
{
	return remove(path);
}

static int tear_down(UNUSED void **state)
{
	int result = dir ? nftw(TAKE(dir), remove_entry, 16, FTW_DEPTH | FTW_PHYS) : 0;

	arena_free(&arena);
	buf_free(&logged);
	return result;
}

void unit_register(const char *name, void (*test)(void **state))
{
	if (vec_push(&tests, (struct CMUnitTest){ name, test, set_up, tear_down, NULL }))
		abort();
}

bool unit_succeeded(struct error *error)
{
	char text[4096];

	if (error)
		print_error("unexpected error: %s\n", error_describe(error, text, sizeof(text)));
	error_free(error);
	return !error;
}

bool unit_contains(const char *whole, const char *part)
{
	if (whole && strstr(whole, part))
		return true;
	print_error("'%s' is not in '%s'\n", part, whole ? whole : "(null)");
	return false;
}

bool unit_failed_with(struct error *error, const char *text)
{
	AUTO(error_release) struct error *owned = error;
	char description[4096] = "(success)";

	if (error)
		error_describe(error, description, sizeof(description));
	return (error_is(error, text) || unit_contains(description, text)) && error;
}

const char *unit_log(void)
{
	return buf_text(&logged);
}

void unit_log_clear(void)
{
	buf_truncate(&logged, 0);
}

const char *unit_path(const char *name)
{
	if (!dir) {
		const char *temporary = getenv("TMPDIR");

		dir = arena_printf(&arena, "%s/kindling-XXXXXX", temporary ? temporary : "/tmp");
		assert_non_null(mkdtemp(dir));
	}
	return arena_printf(&arena, "%s%s%s", dir, !*name || *name == '/' ? "" : "/", name);
}

const char *unit_write_bytes(const char *name, const void *data, size_t size)
{
	const char *path = unit_path(name);

	assert_ok(file_make_parents(path, 0755));

	FILE *file = fopen(path, "we");

	assert_non_null(file);
	assert_true(!size || fwrite(data, size, 1, file) == 1);
	assert_int_equal(fclose(file), 0);
	return path;
}

const char *unit_write(const char *name, const char *text)
{
	return unit_write_bytes(name, text, strlen(text));
}

const struct tree *unit_tree(void)
{
	static struct tree tree;

	tree = tree_under(unit_path(""));
	return &tree;
}

uint32_t unit_pick(uint32_t bound)
{
	/* Knuth's linear congruential generator, whose high bits are the good ones. */
	random_state = random_state * 6364136223846793005U + 1442695040888963407U;
	return (uint32_t)(random_state >> 32) % bound;
}

uint64_t unit_pick_wide(void)
{
	uint64_t high = unit_pick(UINT32_MAX);

	return high << 32 | unit_pick(UINT32_MAX);
}

const char *unit_pick_text(const char *letters, size_t length)
{
	char *text = arena_alloc(&arena, length + 1);

	assert_non_null(text);
	for (size_t i = 0; i < length; i++)
		text[i] = letters[unit_pick((uint32_t)strlen(letters))];
	return text;
}

struct span unit_pick_bytes(size_t size)
{
	return (struct span){ (const uint8_t *)unit_pick_text("ab\x01\xff", size), size };
}

int main(int argc, char **argv)
{
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return _cmocka_run_group_tests(argv[0], tests.items, tests.count, NULL, NULL) != 0;
}
