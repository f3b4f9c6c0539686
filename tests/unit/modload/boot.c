/* The first stage's choice of directory and list, and which failures stop a boot. */
#include "tests/unit/modload/fixture.h"

static void check_dirs(const char *release, size_t page_size, const char *expected)
{
	AUTO(arena_free) struct arena arena = { 0 };
	AUTO(vec_free) struct strvec dirs = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	assert_ok(module_dirs(unit_tree(), release, page_size, &arena, &dirs));
	vec_each(dir, &dirs)
		buf_printf(&text, "%s ", str_basename(*dir));
	assert_string_equal(buf_text(&text), expected);
}

TEST(boot_chooses_dirs_by_release_and_page_size)
{
	check_dirs("6.1.5", 4096, "");
	write_index("6.1/x", "");
	write_index("6.1-gki_16k/x", "");
	write_index("6.1.7/x", "");
	write_index("6.1.7_16k/x", "");
	write_index("6.12/x", "");
	write_index("6.1.9", "a file");
	check_dirs("6.1.7", 4096, "6.1.7 modules ");
	check_dirs("6.1.7", 16384, "6.1.7_16k modules ");
	check_dirs("6.1.9", 4096, "6.1 6.1.7 modules ");
	check_dirs("6.1.9", 16384, "6.1 6.1-gki_16k 6.1.7 6.1.7_16k modules ");
	check_dirs("6.1.7", 65536, "6.1 6.1.7 modules ");
	check_dirs("5.15.0", 4096, "modules ");
}

static struct error *boot(enum module_mode mode, const char *cmdline, const char *order,
			  struct module_boot_result *result)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };
	AUTO(buf_free) struct buf tried = { 0 };
	struct module_boot setup = {
		unit_tree(), &args, "6.1.0",
		4096,        mode,  .runner = { .insert = record_insert, .context = &tried }
	};

	assert_ok(bootargs_add_cmdline(&args, "cmdline", cmdline, strlen(cmdline)));
	struct error *error = module_boot_run(&setup, result);

	assert_string_equal(buf_text(&tried), order);
	return error;
}

TEST(boot_reads_the_list_for_its_mode)
{
	struct module_boot_result result;

	write_index("modules.dep", "a.ko:\nb.ko:\n");
	write_index("modules.load", "a.ko\n");
	write_index("modules.load.recovery", "b.ko\r\na.ko");
	assert_ok(boot(MODULE_MODE_NORMAL, "", "a", &result));
	assert_ok(boot(MODULE_MODE_CHARGER, "", "a", &result));
	assert_ok(boot(MODULE_MODE_RECOVERY, "", "b a", &result));
	assert_int_equal(result.totals.loaded, 2);
	assert_string_equal(result.dir, "/lib/modules");
}

TEST(boot_adds_options_from_the_command_line)
{
	struct module_boot_result result;

	write_index("modules.dep", "a_a.ko:\n");
	write_index("modules.load", "a_a.ko\n");
	write_index("modules.options", "options a_a x=1\n");
	assert_ok(boot(MODULE_MODE_NORMAL, "a-a.y=\"2 3\" a_a.bare b.z=4 a_a.x=5.5",
		       "a_a(x=1 y=\"2 3\" x=5.5)", &result));
}

TEST(boot_fails_only_in_a_dir_that_loaded_something)
{
	struct module_boot_result result;

	write_index("6.1/modules.dep", "bad.ko:\nb.ko:\n");
	write_index("6.1/modules.load", "bad.ko\nb.ko\n");
	write_index("modules.dep", "a.ko:\n");
	write_index("modules.load", "a.ko\n");
	assert_ok(boot(MODULE_MODE_NORMAL, "", "bad a", &result));
	assert_fails(result.tolerated, "cannot load bad");

	write_index("6.1/modules.load", "b.ko\nbad.ko\n");
	assert_fails(boot(MODULE_MODE_NORMAL, "", "b bad", &result), "cannot load bad");
	assert_string_equal(result.dir, "/lib/modules/6.1");
	assert_null(result.tolerated);
}
