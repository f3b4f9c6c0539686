/* /init: boots as PID 1, and otherwise only says what it is. run.c has the steps. */
#include <stdio.h>
#include <unistd.h>

#include "common/log.h"
#include "common/str.h"
#include "firststage/run.h"

static const char help[] = "Usage: first-stage-init [--help | --version]\n\n"
			   "Android's first stage: loads modules, mounts the verified partitions "
			   "of the fstab, switches\n"
			   "root and runs /system/bin/init. The kernel starts it as PID 1, as "
			   "/init or through init=.\n\n"
			   "Example:\n  ramdisk inject boot.img -o boot-kindling.img\n";

static int run_as_command(const char *argument)
{
	if (str_equal(argument, "--help") || str_equal(argument, "-h"))
		return dprintf(STDOUT_FILENO, help) < 0;
	if (str_equal(argument, "--version"))
		return dprintf(STDOUT_FILENO,
			       "first-stage-init (Kindling) " KINDLING_VERSION "\n") < 0;
	log_error("refusing to boot a system: this is not PID 1; see 'first-stage-init --help'");
	return argument ? 2 : 1;
}

int main(int argc, char **argv)
{
	log_to_stderr("init");
	if (getpid() != 1 || argc < 1)
		return run_as_command(argc > 1 ? argv[1] : NULL);
	run_first_stage(argv);
}
