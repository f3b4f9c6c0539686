/* What the modload tests share. */
#include "tests/unit/modload/fixture.h"

#include <limits.h>

void write_index(const char *name, const char *text)
{
	char path[PATH_MAX];

	assert_ok(str_format(path, sizeof(path), "lib/modules/%s", name));
	unit_write(path, text);
}

struct error *record_insert(void *context, const struct module *module, bool *present)
{
	struct buf *tried = context;

	if (!module->path)
		return module_check_file(NULL, module, present);
	buf_printf(tried, "%s%s", tried->size ? " " : "", module->name);
	if (module->options)
		buf_printf(tried, "(%s)", module->options);
	*present = str_after(module->name, "old");
	return str_after(module->name, "bad") ? error_code(ENODEV, "refused") : NULL;
}

struct error *run_names(const char *names, const struct module_runner *runner,
			struct module_totals *totals)
{
	AUTO(module_index_free) struct module_index index = { 0 };
	AUTO(module_plan_free) struct module_plan plan = { 0 };
	AUTO(vec_free) struct strvec list = { 0 };
	char *rest = TRY_ALLOC(arena_strdup(&index.arena, names));

	for (const char *name; (name = str_word(&rest));)
		TRY(vec_push(&list, name));
	TRY(module_index_read(&index, unit_tree(), MODULE_ROOT));
	TRY(module_plan_add(&plan, &index, &list));
	return module_plan_run(&plan, runner, totals);
}
