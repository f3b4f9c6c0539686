/* The order of loads, and what a failure does to it. */
#include "tests/unit/modload/fixture.h"

/* `fault` is NULL for a run that must succeed. */
static void check(const char *names, const char *order, const char *fault)
{
	AUTO(buf_free) struct buf tried = { 0 };
	struct module_runner runner = { .insert = record_insert, .context = &tried };
	struct error *error = run_names(names, &runner, &(struct module_totals){ 0 });

	assert_true(fault ? unit_failed_with(error, fault) : unit_succeeded(error));
	assert_string_equal(buf_text(&tried), order);
}

TEST(plan_keeps_list_order_and_loads_each_once)
{
	write_index("modules.dep", "a-1.ko: b.ko c.ko.xz\nb.ko: c.ko.xz\nc.ko.xz:\nz.ko:\n");
	check("z a_1 b.ko sub/a-1.ko", "z c b a_1", NULL);
}

TEST(plan_gives_a_dependency_its_own_options)
{
	write_index("modules.dep", "a.ko: b-b.ko\nb-b.ko:\n");
	write_index("modules.options", "options b_b.ko x=1 load_sequential=1 y=\"2  3\"\n"
				       "options b-b z=4\ndyn_options a root\n");
	check("a b_b", "b_b(x=1 y=\"2  3\") a", NULL);
	assert_contains(unit_log(), "modules.options:2: b-b has options already");
	assert_contains(unit_log(), "modules.options:3: expected 'dyn_options MODULE USER PROGRAM");
}

TEST(plan_tries_an_unfit_soft_provider_once)
{
	write_index("modules.dep", "a.ko:\nb.ko:\nbad.ko:\nfit.ko:\nlast.ko:\n");
	write_index("modules.alias", "alias crc-32 bad\nalias crc* fit\n");
	write_index("modules.softdep", "softdep a pre:crc_32 absent post: last.ko\n"
				       "softdep b pre: crc-32\n");
	check("a b", "bad fit a last b", NULL);
	check("crc-32", "bad fit", NULL);
	assert_string_equal(unit_log(), "");
}

TEST(plan_tries_a_failed_soft_dependency_again_where_it_is_required)
{
	write_index("modules.dep", "a.ko:\nb.ko:\nbad.ko:\nfit.ko:\nuser.ko: bad.ko\n");
	write_index("modules.softdep", "softdep a pre: user fit\n");
	check("a b fit", "bad fit a b", NULL);
	check("a b bad", "bad fit a b bad", "cannot load bad:");
	check("a b user", "bad fit a b bad", "cannot load user, which needs bad:");
}

TEST(plan_matches_alias_ranges)
{
	write_index("modules.dep", "a.ko:\n");
	write_index("modules.alias", "alias usb:v[0-3]-* a\n");
	check("usb:v2-x", "a", NULL);
	check("usb:v4-x", "", "module-missing");
}

TEST(plan_names_the_chain_to_a_missing_module)
{
	write_index("modules.dep", "a.ko: b.ko gone.ko\nb.ko: gone.ko\nz.ko:\n");
	check("z a", "z",
	      "cannot load a, which needs b, which needs gone: gone is not in modules.dep");
}

TEST(plan_stops_at_the_first_unmet_goal)
{
	write_index("modules.dep", "a.ko: bad.ko\nbad.ko:\nz.ko:\n");
	check("a z", "bad", "a, which needs bad: refused");
}

TEST(plan_can_keep_going)
{
	AUTO(buf_free) struct buf tried = { 0 };
	struct module_runner runner = { record_insert, &tried, .keep_going = true };
	struct module_totals totals = { 0 };

	write_index("modules.dep", "a.ko: bad.ko\nbad.ko:\nold.ko:\nz.ko:\n");
	assert_fails(run_names("bad a old z", &runner, &totals), "cannot load bad:");
	assert_string_equal(buf_text(&tried), "bad old z");
	assert_contains(unit_log(), "cannot load a, which needs bad");
	assert_int_equal(totals.loaded, 1);
	assert_string_equal(totals.slowest[0].name, "z");
	assert_string_equal(totals.slowest[1].name, "");
}

TEST(plan_passes_over_built_in_and_blocklisted_modules)
{
	write_index("modules.dep", "a.ko: inside.ko\nb.ko: barred.ko\nbarred.ko:\n");
	write_index("modules.builtin", "kernel/inside.ko\n");
	write_index("modules.blocklist", "blocklist barred.ko\n");
	check("inside b barred a", "a", NULL);
}

TEST(plan_reports_a_hard_cycle)
{
	write_index("modules.dep", "a.ko: b.ko\nb.ko: c.ko\nc.ko: a.ko\nself.ko: self.ko\n");
	check("a", "", "dependency cycle: a -> b -> c -> a");
	check("self", "", "dependency cycle: self -> self");
}

TEST(plan_breaks_a_cycle_at_its_soft_link)
{
	write_index("modules.dep", "a.ko:\nb.ko: a.ko\nx.ko: y.ko\ny.ko:\nz.ko: x.ko y.ko\n"
				   "p.ko:\nq.ko:\n");
	write_index("modules.softdep", "softdep a pre: b\nsoftdep y post: z\n"
				       "softdep p pre: q\nsoftdep q pre: p\n");
	check("a", "a b", NULL);
	check("b", "a b", NULL);
	check("x", "y x z", NULL);
	check("p", "q p", NULL);
}

TEST(plan_refuses_an_absurd_depth)
{
	AUTO(buf_free) struct buf text = { 0 };

	for (int i = 0; i <= MODULE_MAX_DEPTH; i++)
		buf_printf(&text, "m%d.ko: m%d.ko\n", i, i + 1);
	write_index("modules.dep", buf_text(&text));
	check("m0", "", "module-too-deep");
}
