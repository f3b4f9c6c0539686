/* One supervised service. The rest of init uses services.h; shutdown also looks in here. */
#pragma once

#include "secondstage/loop.h"
#include "secondstage/service/services.h"
#include "secondstage/service/state.h"

#define BIONIC_TIMER_SIGNAL 32
/* Asks ART for a heap dump. bionic also ends a process with it after a memory tagging fault. */
#define BIONIC_PROFILER_SIGNAL 38

enum service_mounts {
	MOUNTS_INIT, /* whichever namespace init is in */
	MOUNTS_BOOTSTRAP,
	MOUNTS_DEFAULT
};

/* What all services share. services.c owns it. */
struct supervisor {
	struct service_catalog *catalog;
	const struct services_hooks *hooks;
	bool have_apexes;
	bool post_data;
};

struct service {
	const struct service_def *def;     /* the one that its process runs under */
	const struct service_entry *entry; /* NULL for `exec` */
	const struct supervisor *supervisor;
	void (*release)(struct service *service); /* frees it once it has ended, or NULL */
	enum service_state state;
	struct loop_child child; /* pid is 0 while there is no process */
	struct loop_timer timer;
	struct service *older, *newer; /* among those with a process */

	bool enabled;         /* class_start starts it */
	bool stays_enabled;   /* after class_reset too */
	bool wanted;          /* class_start passed it over, so `enable` starts it */
	bool delayed;         /* asked for before the APEXes were ready */
	bool post_data;       /* it last started after mark_post_data */
	bool reset_post_data; /* class_reset_post_data has stopped it */
	bool oneshot;
	bool sigstop;
	bool spared;     /* by shutdown's first round */
	bool chord_down; /* all its keys are held */
	bool adopted;    /* its process is one that the first stage started */
	enum service_mounts mounts;
	const char *kept_socket; /* stays when its process ends; or NULL */

	uint64_t started_ns;
	bool succeeded; /* its last process */
	struct service_crashes crashes;
	bool tagging_upgraded;
	int64_t tagging_seconds; /* of strict memory tagging for its next process, or 0 */
	services_done *done;
	void *done_context;
};

void service_init(struct service *service, const struct service_def *def,
		  const struct service_entry *entry, const struct supervisor *supervisor);
/* Takes up the definition that overrode its own, unless a process still runs under that. */
void service_follow_override(struct service *service);
MUST_CHECK struct error *service_request(struct service *service, enum service_request request);
MUST_CHECK struct error *service_adopt(struct service *service, pid_t pid);
/* The service with a process that started last; `older` leads to the rest. */
struct service *service_newest(void);

/*
 * After a memory tagging fault that bionic could not locate, has the next process
 * check strictly.
 */
void service_note_tagging_fault(struct service *service, const siginfo_t *info);
/* Acts on the failed exit of a critical or updatable service. */
void service_count_crash(struct service *service);

/* These are in services.c. The first returns NULL if there is no such service. */
struct service *services_find(const char *name);
/* Visits the services that rc files define, in that order. */
void services_each(void (*visit)(struct service *service));
