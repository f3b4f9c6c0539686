/* The last system call, and the watchdog that makes it if the shutdown gets stuck. */
#include <linux/capability.h>
#include <linux/reboot.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/log.h"
#include "common/namespace.h"
#include "secondstage/property/property.h"
#include "secondstage/shutdown/steps.h"

#define EMERGENCY_SYNC_SECONDS 2

static struct {
	const struct powerctl *request;
	bool warm_reset; /* read ahead, as properties are for one thread */
	atomic_uint seconds_left;
} watchdog;

static bool may_reboot(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct words[_LINUX_CAPABILITY_U32S_3] = { 0 };

	return syscall(SYS_capget, &header, words) < 0 || words[0].effective & 1U << CAP_SYS_BOOT;
}

bool shutdown_in_container(void)
{
	uint64_t number = namespace_number(NAMESPACE_OWN_PIDS);

	return !may_reboot() || (number && number != NAMESPACE_FIRST_PIDS);
}

void shutdown_cut_power(const struct powerctl *request)
{
	bool warm_reset = request->kind == POWERCTL_THERMAL_OFF && watchdog.warm_reset;
	bool restart = request->kind == POWERCTL_REBOOT || warm_reset;

	if (!may_reboot())
		_exit(EXIT_SUCCESS);
	syscall(SYS_reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2,
		restart ? LINUX_REBOOT_CMD_RESTART2 : LINUX_REBOOT_CMD_POWER_OFF,
		warm_reset ? request->command : request->target);
	log_failure(LEVEL_FATAL, error_errno("the kernel refused '%s'", request->command));
	_exit(EXIT_FAILURE);
}

static void *watch(UNUSED void *argument)
{
	/* The kernel lists the blocked tasks, syncs, and makes every filesystem read-only. */
	static const char *const emergency_keys[] = { "w", "s", "u" };

	for (unsigned seconds; (seconds = atomic_exchange(&watchdog.seconds_left, 0));)
		sleep(seconds);
	log_error("the shutdown is stuck, so its watchdog ends it");
	if (!shutdown_in_container()) {
		for (size_t i = 0; i < ARRAY_SIZE(emergency_keys); i++)
			error_free(file_set("/proc/sysrq-trigger", emergency_keys[i]));
		sleep(EMERGENCY_SYNC_SECONDS);
	}
	shutdown_cut_power(watchdog.request);
}

void shutdown_extend_watchdog(uint64_t more_ns)
{
	watchdog.seconds_left += (unsigned)divide_up(more_ns, NS_PER_SECOND);
}

/* A thread, because a signal would not reach an init that is stuck within the kernel. */
void shutdown_start_watchdog(const struct powerctl *request, uint64_t timeout_ns)
{
	pthread_t thread;

	watchdog.request = request;
	watchdog.warm_reset = property_get_bool("ro.thermal_warmreset", false);
	shutdown_extend_watchdog(timeout_ns);

	int code = pthread_create(&thread, NULL, watch, NULL);

	if (code)
		log_failure(LEVEL_ERROR, error_code(code, "start the shutdown's watchdog"));
}
