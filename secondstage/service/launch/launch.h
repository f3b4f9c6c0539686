/* Starting a service's process: init's half, and the child's half up to exec. */
#pragma once

#include "secondstage/service/service.h"

/* A socket or file that the service finds through an environment variable. */
struct launch_descriptor {
	int fd;
	const char *prefix;
	const char *name;
};

/* What init prepares before it forks. */
struct launch {
	const struct service *service;
	struct arena arena;
	int console; /* or -1 */
	VEC(struct launch_descriptor) descriptors;
};

/*
 * Sets service->child.pid. What goes wrong after the fork is logged by the child, which then exits
 * with LAUNCH_FAILED.
 */
MUST_CHECK struct error *launch_service(struct service *service);
#define LAUNCH_FAILED 127

/* A socket or file that cannot be had is logged and left out. `domain` may be NULL. */
void launch_open_descriptors(struct launch *launch, const char *domain);
/* All but `kept`, which may be NULL. */
void launch_remove_sockets(const struct service_def *def, const char *kept);
/* Opens the /proc/kallsyms that services with `shared_kallsyms` share, unless it is open. */
MUST_CHECK struct error *launch_open_kallsyms(void);

/* These run in the child. */
NORETURN void launch_child(struct launch *launch);
/* With a PID namespace this returns in a grandchild, and the child stays as its PID 1. */
MUST_CHECK struct error *launch_enter_namespaces(const struct service *service);
MUST_CHECK struct error *launch_set_credentials(const struct service_def *def);
