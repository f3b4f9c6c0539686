/* The names that rc files give to capabilities and resource limits. */
#include <linux/capability.h>
#include <strings.h>

#include "common/str.h"
#include "secondstage/service/definition/definition.h"

#define CAP(name) [CAP_##name] = #name
#define LIMIT(name) [RLIMIT_##name] = #name

static const char *const capabilities[] = {
	CAP(CHOWN),
	CAP(DAC_OVERRIDE),
	CAP(DAC_READ_SEARCH),
	CAP(FOWNER),
	CAP(FSETID),
	CAP(KILL),
	CAP(SETGID),
	CAP(SETUID),
	CAP(SETPCAP),
	CAP(LINUX_IMMUTABLE),
	CAP(NET_BIND_SERVICE),
	CAP(NET_BROADCAST),
	CAP(NET_ADMIN),
	CAP(NET_RAW),
	CAP(IPC_LOCK),
	CAP(IPC_OWNER),
	CAP(SYS_MODULE),
	CAP(SYS_RAWIO),
	CAP(SYS_CHROOT),
	CAP(SYS_PTRACE),
	CAP(SYS_PACCT),
	CAP(SYS_ADMIN),
	CAP(SYS_BOOT),
	CAP(SYS_NICE),
	CAP(SYS_RESOURCE),
	CAP(SYS_TIME),
	CAP(SYS_TTY_CONFIG),
	CAP(MKNOD),
	CAP(LEASE),
	CAP(AUDIT_WRITE),
	CAP(AUDIT_CONTROL),
	CAP(SETFCAP),
	CAP(MAC_OVERRIDE),
	CAP(MAC_ADMIN),
	CAP(SYSLOG),
	CAP(WAKE_ALARM),
	CAP(BLOCK_SUSPEND),
	CAP(AUDIT_READ),
	CAP(PERFMON),
	CAP(BPF),
	CAP(CHECKPOINT_RESTORE),
};

static const char *const resources[] = {
	LIMIT(CPU),      LIMIT(FSIZE), LIMIT(DATA),   LIMIT(STACK),
	LIMIT(CORE),     LIMIT(RSS),   LIMIT(NPROC),  LIMIT(NOFILE),
	LIMIT(MEMLOCK),  LIMIT(AS),    LIMIT(LOCKS),  LIMIT(SIGPENDING),
	LIMIT(MSGQUEUE), LIMIT(NICE),  LIMIT(RTPRIO), LIMIT(RTTIME),
};

int service_capability_number(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(capabilities); i++)
		if (str_equal(name, capabilities[i]))
			return (int)i;
	return -1;
}

static struct error *parse_resource(const char *text, uint8_t *resource)
{
	bool prefixed = str_after(text, "RLIM_") || str_after(text, "RLIMIT_");
	const char *name = prefixed ? strchr(text, '_') + 1 : text;
	uint64_t number;
	bool numeric = str_to_u64(text, 10, &number);

	for (size_t i = 0; i < ARRAY_SIZE(resources); i++) {
		if (numeric ? number == i : strcasecmp(name, resources[i]) == 0) {
			*resource = (uint8_t)i;
			return NULL;
		}
	}
	return error_new("'%s' is not a resource such as nofile, RLIMIT_NICE or 13", text);
}

static struct error *parse_limit(const char *text, rlim_t *limit)
{
	uint64_t number = RLIM_INFINITY;

	if (!str_equal(text, "unlimited") && !str_equal(text, "-1") &&
	    !str_to_u64(text, str_after(text, "0x") ? 0 : 10, &number))
		return error_new("'%s' is neither a number nor 'unlimited'", text);
	*limit = number;
	return NULL;
}

struct error *service_rlimit_parse(const struct strvec *words, struct service_rlimit *rlimit)
{
	if (words->count != 4)
		return error_new("a limit is a resource, a soft value and a hard value");
	TRY(parse_resource(words->items[1], &rlimit->resource));
	TRY(parse_limit(words->items[2], &rlimit->limit.rlim_cur));
	return parse_limit(words->items[3], &rlimit->limit.rlim_max);
}
