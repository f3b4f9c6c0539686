/*
 * androidboot.boot_timeout: crashes a debuggable system that boots too slowly, for
 * a memory dump.
 */
#include "common/android/release.h"
#include "common/file.h"
#include "common/log.h"
#include "common/str.h"
#include "secondstage/loop.h"
#include "secondstage/property/property.h"
#include "secondstage/startup/startup.h"

static void crash_unless_booted(UNUSED struct loop_timer *timer)
{
	if (str_equal(property_get("sys.boot_completed", NULL), "1"))
		return;
	log_failure(LEVEL_FATAL, error_fault("boot-timeout",
					     "sys.boot_completed is not 1 after the %s s of "
					     "androidboot.boot_timeout; crashing the kernel",
					     property_get("ro.boot.boot_timeout", "")));
	log_failure(LEVEL_ERROR, file_set("/proc/sysrq-trigger", "c"));
}

void startup_watch_boot_timeout(void)
{
	static struct loop_timer timer = { .expired = crash_unless_booted };
	int64_t seconds = property_get_int("ro.boot.boot_timeout", 0);

	if (release_has(TRAIT_BOOT_TIMEOUT) && property_get_bool("ro.debuggable", false) &&
	    seconds > 0 && seconds <= INT32_MAX)
		loop_timer_start(&timer, (uint64_t)seconds * NS_PER_SECOND);
}
