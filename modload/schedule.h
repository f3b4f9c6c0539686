/* Runs a plan's steps on several threads, each as soon as those that it follows have ended. */
#pragma once

#include "modload/plan.h"

struct module_schedule {
	const struct module_plan *plan;
	unsigned jobs;
	void *context;
	/* Does the step's work. Several of these run at once. */
	void (*work)(void *context, const struct module_step *step);
	/* Follows `work`, one call at a time. False lets no further step start. */
	bool (*finish)(void *context, const struct module_step *step);
};

/* Returns when every step that was started has finished. */
MUST_CHECK struct error *module_schedule_run(const struct module_schedule *schedule);
