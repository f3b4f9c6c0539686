/* Commands that change init's own state or a setting of the kernel. */
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include "common/file.h"
#include "common/str.h"
#include "devnodes/label/label.h"
#include "modload/insert.h"
#include "secondstage/monitor/bootchart.h"
#include "secondstage/rc/commands/commands.h"

#define MAX_MINUTES_FROM_GMT (15 * INT64_C(60))

/* By the kernel's number for each. */
static const enum log_level log_levels[] = {
	LEVEL_FATAL,   LEVEL_FATAL,   LEVEL_FATAL, LEVEL_ERROR,
	LEVEL_WARNING, LEVEL_WARNING, LEVEL_INFO,  LEVEL_DEBUG,
};

struct error *rc_no_effect(UNUSED struct rc_call *call)
{
	return NULL;
}

struct error *rc_removed(UNUSED struct rc_call *call)
{
	return error_fault("rc-command-removed",
			   "not supported: it served full-disk encryption or userspace reboot, "
			   "which Android has removed");
}

struct error *rc_trigger(struct rc_call *call)
{
	return rc_queue_event(call->host->queue, rc_argument(call, 1));
}

struct error *rc_check_bootchart(struct rc_call *call)
{
	const char *word = rc_argument(call, 1);

	if (!str_equal(word, "start") && !str_equal(word, "stop"))
		return rc_bad_argument("\"%s\" is neither start nor stop", word);
	return NULL;
}

struct error *rc_bootchart(struct rc_call *call)
{
	TRY(rc_check_bootchart(call));
	if (str_equal(rc_argument(call, 1), "start"))
		return bootchart_start();
	bootchart_stop();
	return NULL;
}

static struct error *export_variable(const char *name, const char *value)
{
	TRY_SYS(setenv(name, value, 1), "cannot set \"%s\"", name);
	return NULL;
}

struct error *rc_export(struct rc_call *call)
{
	return export_variable(rc_argument(call, 1), rc_argument(call, 2));
}

struct error *rc_load_exports(struct rc_call *call)
{
	struct text text;

	TRY(rc_vet_file(rc_argument(call, 1)));
	TRY(text_from_tree(&text, &call->arena, &tree_system, rc_argument(call, 1)));
	for (char *line; (line = text_statement(&text));) {
		const char *verb = str_word(&line);
		const char *name = str_word(&line);
		const char *value = str_word(&line);

		if (!str_equal(verb, "export") || !name || str_word(&line))
			return text_error(&text, error_new("a line must read: export NAME VALUE"));
		TRY(export_variable(name, value ? value : ""));
	}
	return NULL;
}

/* hostname and domainname, which the SELinux policy allows through these files only. */
struct error *rc_set_kernel_name(struct rc_call *call)
{
	return file_set(
		TRY_ALLOC(arena_printf(&call->arena, "/proc/sys/kernel/%s", call->verb->name)),
		rc_argument(call, 1));
}

struct error *rc_ifup(struct rc_call *call)
{
	const char *name = rc_argument(call, 1);
	AUTO_FD int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq request = { 0 };

	TRY_SYS(fd, "cannot make a socket");
	TRY(str_format(request.ifr_name, sizeof(request.ifr_name), "%s", name));
	TRY_SYS(ioctl(fd, SIOCGIFFLAGS, &request), "%s", name);
	request.ifr_flags |= IFF_UP;
	TRY_SYS(ioctl(fd, SIOCSIFFLAGS, &request), "%s", name);
	return NULL;
}

static struct error *insert_module(struct rc_call *call)
{
	bool force = str_equal(rc_argument(call, 1), "-f");
	size_t path_at = force ? 2 : 1;
	AUTO(buf_free) struct buf options = { 0 };

	if (!rc_argument(call, path_at))
		return rc_bad_argument("no module is named");
	for (size_t i = path_at + 1; i < call->words.count; i++)
		buf_printf(&options, "%s%s", options.size ? " " : "", rc_argument(call, i));
	TRY(buf_check(&options));
	if (label_active())
		module_insert_without_kernel_log();
	return module_insert_file(rc_argument(call, path_at), buf_text(&options), force);
}

/* A driver may wait for its firmware for a long time. */
struct error *rc_insmod(struct rc_call *call)
{
	return rc_call_in_child(call, insert_module);
}

static struct error *parse_number(const struct rc_call *call, int64_t least, int64_t most,
				  int64_t *number)
{
	if (!str_to_i64(rc_argument(call, 1), 10, number) || *number < least || *number > most)
		return rc_bad_argument("\"%s\" is not a number from %d to %d", rc_argument(call, 1),
				       (int)least, (int)most);
	return NULL;
}

struct error *rc_check_loglevel(struct rc_call *call)
{
	int64_t level;

	return parse_number(call, 0, LEVEL_DEBUG, &level);
}

struct error *rc_loglevel(struct rc_call *call)
{
	int64_t level;

	TRY(parse_number(call, 0, LEVEL_DEBUG, &level));
	log_set_level(log_levels[level]);
	return NULL;
}

struct error *rc_check_sysclktz(struct rc_call *call)
{
	int64_t minutes;

	return parse_number(call, -MAX_MINUTES_FROM_GMT, MAX_MINUTES_FROM_GMT, &minutes);
}

/* musl's settimeofday drops the zone. */
struct error *rc_sysclktz(struct rc_call *call)
{
	int64_t minutes;

	TRY(parse_number(call, -MAX_MINUTES_FROM_GMT, MAX_MINUTES_FROM_GMT, &minutes));

	struct timezone zone = { .tz_minuteswest = (int)minutes };

#ifdef SYS_settimeofday_time32
	TRY_SYS(syscall(SYS_settimeofday_time32, NULL, &zone), "cannot set the zone");
#else
	TRY_SYS(syscall(SYS_settimeofday, NULL, &zone), "cannot set the zone");
#endif
	return NULL;
}

struct error *rc_check_setrlimit(struct rc_call *call)
{
	struct service_rlimit rlimit;

	return service_rlimit_parse(&call->words, &rlimit);
}

struct error *rc_setrlimit(struct rc_call *call)
{
	struct service_rlimit rlimit;

	TRY(service_rlimit_parse(&call->words, &rlimit));
	TRY_SYS(setrlimit(rlimit.resource, &rlimit.limit), "%s", rc_argument(call, 1));
	return NULL;
}
