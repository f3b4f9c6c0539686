/* Sets the hardware watchdog's timeout, and feeds it for ever. */
#include "secondstage/watchdogd.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/watchdog.h>
#include <sys/syscall.h>

#include "common/file.h"
#include "common/log.h"
#include "common/str.h"

#define DEVICE "/dev/watchdog"
#define DEFAULT_SECONDS 10

/* Takes the next argument, if there is one. */
static struct error *take_seconds(char ***arguments, int least, int *seconds)
{
	const char *word = **arguments;
	int64_t value = DEFAULT_SECONDS;

	if (word && (!str_to_i64(word, 10, &value) || value < least || value > INT_MAX / 2))
		return error_usage("watchdogd: \"%s\" is not a number of seconds from %d", word,
				   least);
	*arguments += word != NULL;
	*seconds = (int)value;
	return NULL;
}

/* Returns the interval that suits the timeout which the driver ends up with. */
static int set_timeout(int device, int interval, int margin)
{
	int timeout = interval + margin;

	if (!syscall(SYS_ioctl, device, WDIOC_SETTIMEOUT, &timeout))
		return interval;
	log_failure(LEVEL_WARNING, error_errno("setting a timeout of %d s", interval + margin));
	if (!syscall(SYS_ioctl, device, WDIOC_GETTIMEOUT, &timeout))
		return MAX(timeout - margin, 1);
	log_failure(LEVEL_WARNING, error_errno("reading the driver's timeout"));
	return interval;
}

struct error *watchdogd_run(char **arguments)
{
	int interval, margin;

	TRY(take_seconds(&arguments, 1, &interval));
	TRY(take_seconds(&arguments, 0, &margin));
	if (*arguments)
		return error_usage("watchdogd takes at most an interval and a margin");
	log_to_kernel("watchdogd");

	AUTO_FD int device = open(DEVICE, O_RDWR | O_CLOEXEC);

	TRY_SYS(device, DEVICE);
	interval = set_timeout(device, interval, margin);
	log_info("feeding " DEVICE " every %d s", interval);
	/* To give up after one failed write would reset the device. */
	for (;; sleep((unsigned)interval))
		log_failure(LEVEL_ERROR, fd_write_all(device, DEVICE, "", 1));
}
