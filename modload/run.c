/* Tries each step of a plan, and judges each goal once its providers have ended. */
#include "modload/run.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/str.h"
#include "modload/explain.h"
#include "modload/schedule.h"

/* A longer chain would push the cause off the end of a log line. */
#define MAX_CHAIN_SHOWN 6

struct outcome {
	bool ended;
	bool present;
	uint64_t ns;
	struct error *error;             /* it was tried, and failed */
	const struct module_step *lacks; /* it was not tried, because this one failed */
};

struct run {
	const struct module_plan *plan;
	const struct module_runner *runner;
	struct module_totals *totals;
	struct outcome *outcomes;
	size_t goals_judged;
	struct error *error;
};

static bool has_failed(const struct outcome *outcome)
{
	return outcome->error || outcome->lacks;
}

static struct error *cycle_fault(const struct module_step *step)
{
	struct error *error = error_fault("module-cycle", "dependency cycle: %s", step->cycle);

	error_fix(error, "make modules.dep again with depmod");
	return error;
}

static void try_step(void *context, const struct module_step *step)
{
	struct run *run = context;
	struct outcome *outcome = &run->outcomes[step->position];

	outcome->present =
		step->first_try && !has_failed(&run->outcomes[step->first_try->position]);
	if (outcome->present)
		return;
	/* The last that failed is the most direct one, which gives the fullest chain. */
	vec_each(need, &step->needs)
		if (has_failed(&run->outcomes[(*need)->position]))
			outcome->lacks = *need;
	if (outcome->lacks)
		return;
	if (step->cycle) {
		outcome->error = cycle_fault(step);
		return;
	}

	uint64_t start = clock_ns();

	outcome->error = run->runner->insert(run->runner->context, step->module, &outcome->present);
	outcome->ns = clock_ns() - start;
	if (outcome->error && step->module->builtin) {
		error_free(TAKE(outcome->error));
		outcome->present = true;
	}
}

static struct error *goal_fault(const struct run *run, const struct module_goal *goal)
{
	AUTO(buf_free) struct buf chain = { 0 };
	const struct module_step *step = goal->providers.items[0];
	char name[MODULE_NAME_SIZE];

	buf_puts(&chain, step->module->name);
	if (!module_name(goal->name, name) || !str_equal(name, step->module->name))
		buf_printf(&chain, " (for %.64s)", goal->name);
	for (unsigned links = 1; run->outcomes[step->position].lacks; links++) {
		step = run->outcomes[step->position].lacks;
		if (links < MAX_CHAIN_SHOWN)
			buf_printf(&chain, ", which needs %s", step->module->name);
		else if (!run->outcomes[step->position].lacks)
			buf_printf(&chain, ", which in the end needs %s", step->module->name);
	}
	return error_context(error_copy(run->outcomes[step->position].error), "cannot load %s",
			     buf_text(&chain));
}

/* False if the goal cannot be judged yet. */
static bool judge(struct run *run, const struct module_goal *goal)
{
	bool met = false;

	vec_each(provider, &goal->providers) {
		const struct outcome *outcome = &run->outcomes[(*provider)->position];

		if (!outcome->ended)
			return false;
		met |= !has_failed(outcome);
	}
	if (met)
		return true;
	if (!run->error)
		run->error = goal_fault(run, goal);
	else if (run->runner->keep_going)
		log_failure(LEVEL_ERROR, goal_fault(run, goal));
	return true;
}

static void count_loaded(struct module_totals *totals, const char *name, uint64_t ns)
{
	struct module_time *slowest = totals->slowest;
	size_t rank = 0;

	totals->loaded++;
	while (rank < MODULE_SLOWEST && *slowest[rank].name && slowest[rank].ns >= ns)
		rank++;
	if (rank == MODULE_SLOWEST)
		return;
	memmove(slowest + rank + 1, slowest + rank, (MODULE_SLOWEST - rank - 1) * sizeof(*slowest));
	slowest[rank] = (struct module_time){ .ns = ns };
	memcpy(slowest[rank].name, name, strnlen(name, sizeof(slowest->name) - 1));
}

static bool finish_step(void *context, const struct module_step *step)
{
	struct run *run = context;
	struct outcome *outcome = &run->outcomes[step->position];

	outcome->ended = true;
	if (outcome->error)
		log_debug("%s: %s", step->module->name, outcome->error->message);
	if (!has_failed(outcome) && !outcome->present)
		count_loaded(run->totals, step->module->name, outcome->ns);
	while (run->goals_judged < run->plan->goals.count &&
	       judge(run, &run->plan->goals.items[run->goals_judged]))
		run->goals_judged++;
	return !run->error || run->runner->keep_going;
}

static struct error *run_steps(struct run *run)
{
	if (run->runner->jobs > 1)
		return module_schedule_run(&(struct module_schedule){ .plan = run->plan,
								      .jobs = run->runner->jobs,
								      .context = run,
								      .work = try_step,
								      .finish = finish_step });
	vec_each(step, &run->plan->steps) {
		try_step(run, *step);
		if (!finish_step(run, *step))
			break;
	}
	return NULL;
}

struct error *module_plan_run(const struct module_plan *plan, const struct module_runner *runner,
			      struct module_totals *totals)
{
	if (!plan->steps.count)
		return NULL;
	AUTO_FREE struct outcome *outcomes = calloc(plan->steps.count, sizeof(*outcomes));
	struct run run = { .plan = plan, .runner = runner, .totals = totals, .outcomes = outcomes };

	if (!outcomes)
		return error_no_memory();
	TRY(run_steps(&run));
	for (size_t i = 0; i < plan->steps.count; i++)
		error_free(outcomes[i].error);
	return run.error;
}

struct error *module_check_file(void *context, const struct module *module, bool *present)
{
	enum tree_kind kind = TREE_ABSENT;

	*present = false;
	if (module->path)
		TRY(tree_kind(context, module->path, &kind));
	return kind == TREE_FILE ? NULL : module_explain_missing(module);
}
