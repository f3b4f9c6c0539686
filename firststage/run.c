/* The whole first stage, as steps in order. */
#include "firststage/run.h"

#include "common/fatal.h"
#include "common/log.h"
#include "firststage/steps.h"

static struct error *run(struct boot *boot)
{
	TRY(step_read_arguments(boot));
	TRY(step_set_up(boot));
	TRY(step_load_modules(boot));
	step_resume_from_hibernation(boot);
	step_offer_console(boot);
	TRY(step_save_ramdisk_files(boot));
	TRY(step_mount(boot));
	TRY(step_suit_system(boot));
	step_free_ramdisk(boot);
	return step_hand_over(boot);
}

void run_first_stage(char **argv)
{
	static struct boot boot;

	log_to_stderr("init");
	fatal_catch_crashes();
	boot = (struct boot){ .argv = argv, .timeline = timeline_start() };

	struct error *error = run(&boot);

	step_allow_rollback(&boot);
	fatal(error);
}
