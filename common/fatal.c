/* The last block of the log, and the reboot after it. Nothing on this path allocates. */
#include "common/fatal.h"

#include <fcntl.h>
#include <linux/reboot.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "common/log.h"
#include "common/str.h"

enum {
	CRASH_STACK_SIZE = 64 * 1024
};

static char reboot_target[128] = "bootloader";
static bool panic_instead, plain_restart;
static struct error *first_error;

#define say(...) log_at(LEVEL_FATAL, NULL, 0, __VA_ARGS__)

void fatal_configure(const struct bootargs *args)
{
	const char *target = bootargs_get(args, "androidboot.init_fatal_reboot_target");

	if (target)
		snprintf(reboot_target, sizeof(reboot_target), "%s", target);
	/* Other boards' bootloaders have no fastboot to wait in. */
	plain_restart = !target && bootargs_linux_init(args);
	panic_instead = str_equal(bootargs_get(args, "androidboot.init_fatal_panic"), "true");
}

void fatal_restart_plainly(void)
{
	plain_restart = true;
}

void fatal_remember(struct error *error)
{
	if (first_error)
		error_free(error);
	else
		first_error = error;
}

static void explain(const char *label, const struct error *error)
{
	if (error->id)
		say("%s: %s [%s]", label, error->message, error->id);
	else
		say("%s: %s", label, error->message);
	if (error->wanted)
		say("  wanted: %s", error->wanted);
	if (error->found)
		say("  found: %s", error->found);
	if (error->fix)
		say("  fix: %s", error->fix);
}

static void panic(void)
{
	AUTO_FD int fd = open("/proc/sysrq-trigger", O_WRONLY | O_CLOEXEC);

	say("crashing the kernel, as androidboot.init_fatal_panic asks");
	(void)!write(fd, "c", 1);
}

void fatal_to(const char *target, struct error *error)
{
	/* A helper process that fails must not take the device with it. */
	if (getpid() != 1) {
		log_failure(LEVEL_ERROR, error);
		_exit(EXIT_FAILURE);
	}
	say("BOOT FAILED");
	explain("cause", error);
	if (first_error)
		explain("first error, which may have led to it", first_error);
	if (panic_instead) {
		panic();
	} else if (plain_restart) {
		say("restarting, so that the bootloader counts the try and can roll the update "
		    "back");
		syscall(SYS_reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2,
			LINUX_REBOOT_CMD_RESTART, NULL);
	} else {
		say("rebooting to %s", target);
		syscall(SYS_reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2,
			LINUX_REBOOT_CMD_RESTART2, target);
	}
	/* In a container that may not reboot, the exit status is all there is. */
	_exit(EXIT_FAILURE);
}

void fatal(struct error *error)
{
	fatal_to(reboot_target, error);
}

static void on_crash(int number, siginfo_t *details, UNUSED void *context)
{
	char message[96];

	if (getpid() != 1)
		_exit(128 + number);
	snprintf(message, sizeof(message), "init crashed with signal %d at address %p", number,
		 details->si_code > 0 ? details->si_addr : NULL);
	fatal(&(struct error){
		.id = "init-crashed",
		.message = message,
		.fix = "report this log: it is a bug in Kindling, or faulty memory" });
}

void fatal_catch_crashes(void)
{
	static const int signals[] = { SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP };
	/* A stack of its own lets the handler report a stack overflow too. */
	static char stack[CRASH_STACK_SIZE];
	struct sigaction action = { .sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK };

	sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL);
	sigfillset(&action.sa_mask);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
}
