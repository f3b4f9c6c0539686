/*
 * The order in which to load modules, with their hard and soft dependencies. A zeroed plan is
 * empty. It points into its index, which must outlive it, and owns the rest.
 */
#pragma once

#include "modload/index.h"

#define MODULE_MAX_DEPTH 1024

struct module_step;

struct module_steps {
	VEC_FIELDS(struct module_step *);
};

struct module_step {
	const struct module *module;   /* its path is NULL if modules.dep lacks it */
	size_t position;               /* in the plan's steps */
	struct module_step *wanted_by; /* what first pulled it in; NULL if it was asked for */
	bool soft;                     /* `wanted_by` can do without it */
	bool tentative;                /* a soft dependency is on the way to it */
	struct module_step
		*first_try; /* the module's tentative step, which this repeats if it failed */
	struct module_steps needs; /* earlier steps that must succeed */
	struct module_steps after; /* earlier steps that must have ended */
	const char *cycle;         /* "a -> b -> a" if it depends on itself, or NULL */
	enum module_step_state {
		STEP_NEW,
		STEP_OPEN,
		STEP_PLACED,
		STEP_BLOCKED
	} state; /* the planner's own */
};

/* A name that was asked for. It is met when any one of its providers is loaded. */
struct module_goal {
	const char *name;
	struct module_steps providers;
};

struct module_plan {
	struct module_steps steps;     /* in load order, none built in */
	VEC(struct module_goal) goals; /* less those that are built in or blocklisted */
	struct arena arena;
	struct map by_name;
};

/* Adds modules by name, file name or alias. What is missing is reported when the plan is run. */
MUST_CHECK struct error *module_plan_add(struct module_plan *plan, const struct module_index *index,
					 const struct strvec *names);
/* Adds the drivers for devices' MODALIAS values. A device that has none is passed over. */
MUST_CHECK struct error *module_plan_add_devices(struct module_plan *plan,
						 const struct module_index *index,
						 const struct strvec *aliases);
void module_plan_free(struct module_plan *plan);
