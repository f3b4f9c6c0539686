/*
 * The input as every index of a module directory. Whatever plan results must be in a valid order.
 */
#include <assert.h>

#include "modload/run.h"
#include "tests/fuzz/input_tree.h"

static struct error *refuse_some(UNUSED void *context, const struct module *module,
				 UNUSED bool *present)
{
	return *module->name == 'b' ? error_new("refused") : NULL;
}

static void check_order(const struct module_plan *plan)
{
	vec_each(step, &plan->steps) {
		vec_each(earlier, &(*step)->needs)
			assert((*earlier)->position < (*step)->position);
		vec_each(earlier, &(*step)->after)
			assert((*earlier)->position < (*step)->position);
	}
}

static struct error *load(const struct tree *tree)
{
	static const struct module_runner runner = { .insert = refuse_some, .keep_going = true };
	AUTO(module_index_free) struct module_index index = { 0 };
	AUTO(module_plan_free) struct module_plan plan = { 0 };
	AUTO(vec_free) struct strvec names = { 0 };

	TRY(module_index_read(&index, tree, "/"));
	TRY(module_index_read_list(&index, tree, "/modules.load", &names));
	vec_each(module, &index.modules) {
		(*module)->builtin = *(*module)->name == 'i';
		TRY(vec_push(&names, (*module)->name));
	}
	TRY(module_plan_add(&plan, &index, &names));
	check_order(&plan);
	return module_plan_run(&plan, &runner, &(struct module_totals){ 0 });
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct span input = { data, size };
	const struct tree tree = input_tree(&input);

	error_free(load(&tree));
	return 0;
}
