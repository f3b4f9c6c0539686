/*
 * The supervisor as the rest of init sees it: requests by name, class or interface, and `exec`.
 * There is one in a process. It needs the event loop and the property store. Services inherit
 * init's environment and limits, so `export` is setenv and `setrlimit` is setrlimit.
 */
#pragma once

#include "secondstage/service/definition/catalog.h"

struct services_hooks {
	/* Runs one `onrestart` command at once, and logs its failure. */
	void (*run_command)(const struct service_def *def, const struct service_command *command);
	/* Whether some of those commands must still end before the service starts again. */
	bool (*holds_restart)(const struct service_def *def);
	/* Called in a child that is about to run a service. */
	struct error *(*enter_mount_namespace)(bool bootstrap);
};

enum service_request {
	SERVICE_START,
	SERVICE_START_IF_ENABLED, /* class_start */
	SERVICE_STOP,
	SERVICE_RESET, /* class_reset */
	SERVICE_RESTART,
	SERVICE_RESTART_IF_RUNNING, /* restart --only-if-running */
	SERVICE_RESTART_IF_ENABLED, /* class_restart --only-enabled */
	SERVICE_ENABLE,
	SERVICE_TERMINATE,       /* as SERVICE_STOP, with SIGTERM */
	SERVICE_RESET_POST_DATA, /* as SERVICE_RESET, if it started after mark_post_data */
	SERVICE_START_POST_DATA, /* starts it if that stopped it */
};

/* Told once that a program has ended, never from within the call that started it. */
typedef void services_done(void *context, bool succeeded);

/* Both arguments must outlive the supervisor. The catalog may grow at any time. */
void services_open(struct service_catalog *catalog, const struct services_hooks *hooks);

/* A missing program is "service-program-missing", with the code ENOENT. */
MUST_CHECK struct error *services_request(const char *name, enum service_request request);
MUST_CHECK struct error *services_request_interface(const char *interface,
						    enum service_request request);
/* Logs each member's failure. Honours persist.init.dont_start_class.NAME. */
void services_request_class(const char *name, enum service_request request);
/* For those that the files under `dir` define. Names one that still has a process, or NULL. */
const char *services_request_under(const char *dir, enum service_request request);
/* For ctl.ACTION=name, with `action` such as "start", "interface_stop" or "oneshot_on". */
MUST_CHECK struct error *services_control(const char *action, const char *name);

/*
 * Takes a process of the first stage as the service's. It then outlives a
 * shutdown's first round.
 */
MUST_CHECK struct error *services_adopt(const char *name, pid_t pid);
/* Whether that process still runs. */
bool services_runs_adopted(const char *name);
/* Leaves one of a service's sockets in place when its process ends. `socket` is borrowed. */
MUST_CHECK struct error *services_keep_socket(const char *name, const char *socket);

/* `words` is an expanded `exec` line. `done` may be NULL, and is not called after an error. */
MUST_CHECK struct error *services_exec(const struct strvec *words, services_done *done,
				       void *context);
/* exec_start: runs a defined service as a oneshot. */
MUST_CHECK struct error *services_exec_start(const char *name, services_done *done, void *context);

/*
 * The APEXes' rc files are loaded. Starts the `updatable` services that were asked for until now;
 * services that first start from now on use the default mount namespace.
 */
void services_apexes_ready(void);

/* mark_post_data: services that start from now on may have files open in /data. */
void services_mark_post_data(void);

/* The built-in action that opens /proc/kallsyms while kptr_restrict still shows its addresses. */
MUST_CHECK struct error *services_save_kallsyms(void);
/* The built-in action that watches the key chords of the services defined so far. */
MUST_CHECK struct error *services_watch_keychords(void);
