/* wait PATH [SECONDS]. It polls, since most paths are in sysfs, where inotify sees nothing. */
#include <poll.h>

#include "secondstage/rc/commands/commands.h"

#define POLL_MS 10
#define LONGEST_SECONDS 1e6

struct error *rc_poll_for_path(const char *path, double seconds)
{
	uint64_t deadline = clock_ns() + (uint64_t)(seconds * (double)NS_PER_SECOND);

	while (access(path, F_OK) != 0) {
		int code = errno;

		if (clock_ns() >= deadline)
			return error_name(
				error_code(code, "gave up on %s after %g s", path, seconds),
				"rc-wait-timeout");
		poll(NULL, 0, POLL_MS);
	}
	return NULL;
}

static struct error *parse_timeout(const struct rc_call *call, double *seconds)
{
	const char *text = rc_argument(call, 2);
	char *end = NULL;

	*seconds = text ? strtod(text, &end) : RC_WAIT_SECONDS;
	if (text && (end == text || *end || !(*seconds >= 0 && *seconds <= LONGEST_SECONDS)))
		return rc_bad_argument("\"%s\" is not a number of seconds", text);
	return NULL;
}

struct error *rc_check_wait(struct rc_call *call)
{
	double seconds;

	return parse_timeout(call, &seconds);
}

static struct error *poll_for_argument(struct rc_call *call)
{
	double seconds;

	TRY(parse_timeout(call, &seconds));
	return rc_poll_for_path(rc_argument(call, 1), seconds);
}

struct error *rc_wait(struct rc_call *call)
{
	TRY(rc_check_wait(call));
	return access(rc_argument(call, 1), F_OK) ? rc_call_in_child(call, poll_for_argument)
						  : NULL;
}
