/* Modalias loading from the vendor's module directories. */
#include "modload/autoload.h"

#include "modload/handler.h"
#include "modload/insert.h"
#include "modload/run.h"

static const char *const dirs[] = { "/odm/lib/modules", "/vendor/lib/modules" };

static struct error *read_indexes(struct module_index *index)
{
	AUTO(bootargs_free) struct bootargs args = { 0 };

	module_index_free(index);
	for (size_t i = 0; i < ARRAY_SIZE(dirs); i++)
		TRY(module_index_read(index, &tree_system, dirs[i]));
	module_run_handlers(index);
	TRY(bootargs_load(&args, &tree_system));
	return module_index_add_bootargs(index, &args);
}

struct error *module_autoload(struct module_autoloader *loader, const struct strvec *aliases)
{
	static const struct module_runner runner = { .insert = module_insert, .keep_going = true };
	AUTO(module_plan_free) struct module_plan plan = { 0 };
	struct module_totals totals = { 0 };

	if (!loader->ready)
		TRY(read_indexes(&loader->index));
	loader->ready = true;
	TRY(module_plan_add_devices(&plan, &loader->index, aliases));
	return module_plan_run(&plan, &runner, &totals);
}
