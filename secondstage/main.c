/* /system/bin/init: takes its role from its name and its first argument. */
#include <limits.h>
#include <stdio.h>
#include <sys/resource.h>

#include "common/android/release.h"
#include "common/fatal.h"
#include "common/str.h"
#include "firststage/run.h"
#include "fsmount/update/update_state.h"
#include "secondstage/rc/subcontext.h"
#include "secondstage/selinux/selinux.h"
#include "secondstage/selinux/setup.h"
#include "secondstage/startup/startup.h"
#include "secondstage/watchdogd.h"

#define NAME "second-stage-init"
#define HIGHEST_PRIORITY (-20)
#define EXIT_WRONG_USAGE 2

typedef struct error *boot_role(const struct bootargs *args);

static const char help[] =
	"Usage: " NAME " [ROLE]\n"
	"Android's second-stage init. Install it as /system/bin/init, with a link named ueventd.\n"
	"\n"
	"Roles:\n"
	"  (none)                 the first stage, as in a recovery image (PID 1 only)\n"
	"  selinux_setup          load the SELinux policy, then run second_stage (PID 1 only)\n"
	"  second_stage           serve properties, run init.rc and its services (PID 1 only)\n"
	"  subcontext CONTEXT FD  run the file commands of vendor scripts, for init\n"
	"  (named ueventd)        manage the nodes in /dev\n"
	"  (named watchdogd) [INTERVAL [MARGIN]]\n"
	"                         feed /dev/watchdog; both are seconds, and 10 by default\n"
	"\n"
	"Example, as the last step of a first stage:\n"
	"  exec /system/bin/init selinux_setup\n";

static int exit_status(struct error *error)
{
	int status = error_is(error, ERROR_USAGE) ? EXIT_WRONG_USAGE : EXIT_FAILURE;

	return log_failure(LEVEL_ERROR, error) ? status : EXIT_SUCCESS;
}

static void log_as(const char *tag)
{
	log_to_kernel(tag);
	selinux_route_log();
}

static void heed_update(const struct bootargs *args)
{
	struct tree metadata = metadata_tree();
	struct update update;

	if (!log_failure(LEVEL_WARNING,
			 update_read(&update, &metadata, bootargs_slot_suffix(args))) &&
	    update_may_roll_back(&update))
		fatal_restart_plainly();
}

static struct error *boot(boot_role *role)
{
	static struct bootargs args;

	fatal_catch_crashes();
	setpriority(PRIO_PROCESS, 0, HIGHEST_PRIORITY);

	struct error *error = startup_null_stdio();

	log_as("init");
	TRY(error);
	TRY(bootargs_load(&args, &tree_system));
	fatal_configure(&args);
	log_failure(LEVEL_ERROR, release_learn(&tree_system));
	heed_update(&args);
	return role(&args);
}

static struct error *run_ueventd(int argc)
{
	if (argc > 1)
		return error_usage("ueventd takes no arguments");
	log_as("ueventd");
	setpriority(PRIO_PROCESS, 0, HIGHEST_PRIORITY);
	return startup_ueventd();
}

static struct error *run_subcontext(int argc, char **argv)
{
	uint64_t fd;

	if (argc != 4 || !str_to_u64(argv[3], 10, &fd) || fd > INT_MAX || getppid() != 1)
		return error_usage("only init starts the " SUBCONTEXT_ROLE " role");
	log_as("init");
	return subcontext_serve((int)fd);
}

static boot_role *find_boot_role(const char *name)
{
	if (str_equal(name, "selinux_setup"))
		return selinux_setup;
	return str_equal(name, "second_stage") ? startup_second_stage : NULL;
}

int main(int argc, char **argv)
{
	const char *first = argc > 1 ? argv[1] : NULL;
	boot_role *role = find_boot_role(first);

	log_to_stderr(NAME);
	if (str_equal(first, "--help") || str_equal(first, "-h"))
		return fputs(help, stdout) < 0;
	if (str_equal(first, "--version"))
		return puts(NAME " (Kindling) " KINDLING_VERSION) < 0;
	if (argc > 0 && str_equal(str_basename(argv[0]), "ueventd"))
		return exit_status(run_ueventd(argc));
	if (argc > 0 && str_equal(str_basename(argv[0]), "watchdogd"))
		return exit_status(watchdogd_run(argv + 1));
	if (getpid() == 1 && role)
		fatal(boot(role));
	/* The kernel passes on the words of its command line that it does not know. */
	if (getpid() == 1 && argc > 0)
		run_first_stage(argv);
	if (role)
		return exit_status(error_fault(
			"init-not-pid-1", "%s boots a system, so it runs only as PID 1", first));
	if (str_equal(first, SUBCONTEXT_ROLE))
		return exit_status(run_subcontext(argc, argv));
	return exit_status(error_usage("no role is given; see --help"));
}
