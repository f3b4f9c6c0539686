/*
 * What a `service` section or an `exec` line says. Parsing makes no system call, so it also serves
 * offline checks. `words` is always a whole line, keyword first; a definition copies what it keeps.
 */
#pragma once

#include <sys/resource.h>

#include "common/android/ids.h"

#define SERVICE_MAX_EXTRA_GROUPS 32
#define SERVICE_DEFAULT_RESTART_SECONDS 5
/* Init's own score, which children inherit. */
#define SERVICE_DEFAULT_OOM_SCORE (-1000)
#define SERVICE_UNSET (-1)

/* What parsing needs to know about the device. */
struct service_rules {
	const struct ids *ids;
	/* Appends `text` with its ${...} replaced. If NULL, options that need it go unchecked. */
	struct error *(*expand)(void *context, const char *text, struct buf *out);
	/* Checks the command of an `onrestart` line, which is words->items[0]. May be NULL. */
	struct error *(*check_command)(void *context, const struct strvec *words);
	void *context;
	/* May be NULL. Where the definitions of `service` sections live, as for struct arena. */
	void *(*memory)(size_t size);
	int vendor_version; /* the API level of the vendor's SELinux policy; 0 for the newest */
	bool user_required; /* ro.vendor.api_level is above 202404 */
};

struct service_origin {
	const char *file;
	unsigned line;
	bool vendor; /* the file's commands run in the vendor subcontext */
};

/* An `onrestart` line without that keyword, not yet expanded. */
struct service_command {
	unsigned line;
	struct strvec words;
};

struct service_socket {
	const char *name;
	int type;
	bool passcred;
	bool listen;
	mode_t mode;
	uid_t uid;
	gid_t gid;
	const char *label; /* NULL for the service's own */
};

struct service_file {
	const char *path;
	int access; /* O_RDONLY, O_WRONLY or O_RDWR */
};

struct service_rlimit {
	uint8_t resource; /* this suits both the int of musl and the enum of glibc */
	struct rlimit limit;
};

struct service_variable {
	const char *name;
	const char *value;
};

/* Each number may be SERVICE_UNSET. */
struct service_memory {
	int64_t swappiness;
	int64_t soft_limit;
	int64_t limit;
	int64_t limit_percent;
	const char *limit_property;
};

struct service_keys {
	VEC_FIELDS(uint16_t);
};

/* A string is NULL when its option is absent. */
struct service_def {
	struct arena arena;
	struct service_origin origin;
	const char *name;
	struct strvec args; /* the program, then arguments that are expanded at each start */
	struct strvec classes;
	struct strvec interfaces; /* each as "name/instance" */
	struct service_keys keys;
	bool disabled;
	bool override;
	bool updatable;

	bool has_user;
	bool has_capabilities;
	/* The line that names its user, group or domain was refused, so it must never start. */
	bool bad_credentials;
	uid_t uid;
	gid_t gid;
	VEC(gid_t) extra_groups;
	uint64_t capabilities;
	const char *seclabel;

	const char *console; /* a path, or "" for the device's console */
	bool stdio_to_kmsg;
	bool sigstop;
	bool shared_kallsyms;
	int clone_flags;
	const char *net_namespace;
	int64_t priority;
	int64_t oom_score;
	int ioprio; /* as ioprio_set takes it, or 0 */
	struct service_memory memory;
	VEC(struct service_rlimit) rlimits;
	VEC(struct service_variable) environment;
	VEC(struct service_socket) sockets;
	VEC(struct service_file) files;
	struct strvec pid_files;
	struct strvec task_profiles;

	bool oneshot;
	bool gentle_kill;
	bool shutdown_critical;
	bool critical;
	int64_t critical_minutes;
	const char *critical_target;
	const char *reboot_on_failure;
	int64_t restart_seconds;
	int64_t timeout_seconds; /* 0 for none */
	VEC(struct service_command) onrestart;
};

/* From `service NAME PROGRAM [ARGUMENT...]`. The caller frees *def. */
MUST_CHECK struct error *service_def_new(const struct service_rules *rules,
					 const struct service_origin *origin,
					 const struct strvec *words, struct service_def **def);
/* From `exec [SECLABEL [USER [GROUP...]]] -- PROGRAM [ARGUMENT...]`. The caller frees *def. */
MUST_CHECK struct error *service_def_from_exec(const struct service_rules *rules,
					       const struct strvec *words,
					       struct service_def **def);
/* Applies one option line. After an error the definition is still usable. */
MUST_CHECK struct error *service_def_option(struct service_def *def,
					    const struct service_rules *rules, unsigned line,
					    const struct strvec *words);
void service_def_free(struct service_def *def);

/* From `rlimit` or `setrlimit RESOURCE SOFT HARD`. */
MUST_CHECK struct error *service_rlimit_parse(const struct strvec *words,
					      struct service_rlimit *rlimit);
/* The number of a capability named as in rc files, such as "NET_ADMIN", or -1. */
int service_capability_number(const char *name);
