/*
 * Orders modules depth first: hard dependencies, soft ones that come before, the module, and soft
 * ones that come after. The open steps, linked by `wanted_by`, are the path being walked.
 */
#include "modload/plan.h"

struct postponed {
	struct module_step *step;
	struct module_step *wanted_by;
};

struct planner {
	struct module_plan *plan;
	const struct module_index *index;
	/* Soft dependencies that need an open module, and so wait until the path has closed. */
	VEC(struct postponed) postponed;
	unsigned depth;
};

static struct error *visit(struct planner *planner, struct module_step *step,
			   struct module_step *wanted_by, bool soft);

/* A file beats modules.builtin, which may be left over from another kernel. */
static bool is_builtin(const struct module *module)
{
	return module->builtin && !module->path;
}

/*
 * A soft dependency may have been tried too early, so a module that is `required`
 * gets a new step.
 */
static struct error *step_for(struct module_plan *plan, const struct module *module, bool required,
			      struct module_step **step)
{
	struct module_step *known = map_get(&plan->by_name, module->name);

	*step = known;
	if (known && !(required && known->state == STEP_PLACED && known->tentative))
		return NULL;
	*step = TRY_ALLOC(arena_alloc(&plan->arena, sizeof(**step)));
	(*step)->module = module;
	(*step)->first_try = known;
	(*step)->state = module->blocked ? STEP_BLOCKED : STEP_NEW;
	TRY(map_put(&plan->by_name, module->name, *step));
	return known ? vec_push(&(*step)->after, known) : NULL;
}

/* Appends the steps for the module of that name and for those that have it as an alias. */
static struct error *find_providers(struct planner *planner, const char *name, bool required,
				    struct module_steps *providers)
{
	AUTO(vec_free) struct module_list modules = { 0 };
	struct module *named = module_index_find(planner->index, name);
	struct module_step *step;

	if (named)
		TRY(vec_push(&modules, named));
	TRY(module_index_match(planner->index, name, &modules));
	vec_each(module, &modules) {
		if (!(*module)->path)
			continue;
		TRY(step_for(planner->plan, *module, required, &step));
		TRY(vec_push(providers, step));
	}
	return NULL;
}

/* Whether only hard dependencies lead from the open step `from` down to `to`. */
static bool is_hard_path(const struct module_step *from, const struct module_step *to)
{
	while (to && to != from && !to->soft)
		to = to->wanted_by;
	return to == from;
}

static struct error *note_cycle(struct arena *arena, struct module_step *step,
				const struct module_step *start)
{
	AUTO(vec_free) struct strvec path = { 0 };
	AUTO(buf_free) struct buf text = { 0 };

	if (step->cycle)
		return NULL;
	for (const struct module_step *at = step; at != start; at = at->wanted_by)
		TRY(vec_push(&path, at->module->name));
	buf_puts(&text, start->module->name);
	while (path.count)
		buf_printf(&text, " -> %s", path.items[--path.count]);
	TRY(buf_check(&text));
	step->cycle = arena_printf(arena, "%s -> %s", buf_text(&text), start->module->name);
	return step->cycle ? NULL : error_no_memory();
}

/* Leaves the step open if it can be placed; otherwise blocked, or new to be tried again later. */
static struct error *visit_hard(struct planner *planner, struct module_step *step)
{
	const struct module *module = step->module;
	struct module_step *need;

	step->needs.count = 0;
	for (size_t i = module->need_count; i-- && step->state == STEP_OPEN;) {
		if (is_builtin(module->needs[i]))
			continue;
		TRY(step_for(planner->plan, module->needs[i], !step->tentative, &need));
		TRY(visit(planner, need, step, false));
		if (need->state == STEP_PLACED)
			TRY(vec_push(&step->needs, need));
		else if (need->state == STEP_OPEN && is_hard_path(need, step))
			TRY(note_cycle(&planner->plan->arena, step, need));
		else
			step->state = need->state == STEP_BLOCKED ? STEP_BLOCKED : STEP_NEW;
	}
	return NULL;
}

/* Called before the step is placed for its "pre:" names, and afterwards for its "post:" names. */
static struct error *visit_soft(struct planner *planner, struct module_step *step,
				const struct strvec *names)
{
	AUTO(vec_free) struct module_steps providers = { 0 };

	vec_each(name, names)
		TRY(find_providers(planner, *name, false, &providers));
	vec_each(item, &providers) {
		struct module_step *provider = *item;

		TRY(visit(planner, provider, step, true));
		if (provider->state == STEP_NEW)
			TRY(vec_push(&planner->postponed, (struct postponed){ provider, step }));
		if (provider->state != STEP_PLACED)
			continue;
		if (step->state == STEP_OPEN)
			TRY(vec_push(&step->after, provider));
		else if (provider->position > step->position)
			TRY(vec_push(&provider->after, step));
	}
	return NULL;
}

static struct error *visit(struct planner *planner, struct module_step *step,
			   struct module_step *wanted_by, bool soft)
{
	if (step->state != STEP_NEW)
		return NULL;
	if (++planner->depth > MODULE_MAX_DEPTH)
		return error_fault("module-too-deep", "%s is more than %d dependencies deep",
				   step->module->name, MODULE_MAX_DEPTH);
	step->state = STEP_OPEN;
	step->wanted_by = wanted_by;
	step->soft = soft;
	step->tentative = soft || (wanted_by && wanted_by->tentative);

	TRY(visit_hard(planner, step));
	if (step->state == STEP_OPEN) {
		TRY(visit_soft(planner, step, &step->module->soft_before));
		step->state = STEP_PLACED;
		step->position = planner->plan->steps.count;
		TRY(vec_push(&planner->plan->steps, step));
		TRY(visit_soft(planner, step, &step->module->soft_after));
	}
	planner->depth--;
	return NULL;
}

static struct error *visit_postponed(struct planner *planner)
{
	for (size_t i = 0; i < planner->postponed.count; i++) {
		struct postponed next = planner->postponed.items[i];

		TRY(visit(planner, next.step, next.wanted_by, true));
	}
	planner->postponed.count = 0;
	return NULL;
}

/* A name that nothing provides still gets a step, since the kernel may have it built in. */
static struct error *add_absent(struct planner *planner, const char *name,
				struct module_steps *providers)
{
	const struct module *module = module_index_find(planner->index, name);
	struct module_step *step;

	if (!module) {
		struct module *stranger = arena_alloc(&planner->plan->arena, sizeof(*stranger));
		char *key = arena_alloc(&planner->plan->arena, MODULE_NAME_SIZE);

		if (!stranger || !key)
			return error_no_memory();
		if (!module_name(name, key))
			return error_new("'%.64s' is not a module name", name);
		stranger->name = key;
		module = stranger;
	}
	TRY(step_for(planner->plan, module, true, &step));
	return vec_push(providers, step);
}

static struct error *add_goal(struct planner *planner, const char *name, bool required)
{
	AUTO(vec_free) struct module_steps candidates = { 0 };
	AUTO(vec_free) struct module_steps placed = { 0 };
	const struct module *named = module_index_find(planner->index, name);

	if (named && is_builtin(named))
		return NULL;
	TRY(find_providers(planner, name, true, &candidates));
	if (!candidates.count && required)
		TRY(add_absent(planner, name, &candidates));
	vec_each(step, &candidates) {
		TRY(visit(planner, *step, NULL, false));
		TRY(visit_postponed(planner));
		if ((*step)->state == STEP_PLACED)
			TRY(vec_push(&placed, *step));
	}
	if (!placed.count)
		return NULL;

	struct module_goal goal = { arena_strdup(&planner->plan->arena, name), placed };

	if (!goal.name)
		return error_no_memory();
	TRY(vec_push(&planner->plan->goals, goal));
	placed.items = NULL;
	return NULL;
}

static struct error *add_goals(struct module_plan *plan, const struct module_index *index,
			       const struct strvec *names, bool required)
{
	struct planner planner = { .plan = plan, .index = index };
	struct error *error = NULL;

	for (size_t i = 0; i < names->count && !error; i++)
		error = add_goal(&planner, names->items[i], required);
	vec_free(&planner.postponed);
	return error;
}

struct error *module_plan_add(struct module_plan *plan, const struct module_index *index,
			      const struct strvec *names)
{
	return add_goals(plan, index, names, true);
}

struct error *module_plan_add_devices(struct module_plan *plan, const struct module_index *index,
				      const struct strvec *aliases)
{
	return add_goals(plan, index, aliases, false);
}

void module_plan_free(struct module_plan *plan)
{
	map_each(entry, &plan->by_name) {
		for (struct module_step *step = entry->value; step; step = step->first_try) {
			vec_free(&step->needs);
			vec_free(&step->after);
		}
	}
	vec_each(goal, &plan->goals)
		vec_free(&goal->providers);
	vec_free(&plan->goals);
	vec_free(&plan->steps);
	map_free(&plan->by_name);
	arena_free(&plan->arena);
	*plan = (struct module_plan){ 0 };
}
