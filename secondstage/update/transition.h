/*
 * The first stage's snapuserd runs in the kernel's domain, where no policy lets it work. So
 * selinux_setup replaces it with one that starts under the policy. Use as
 * `AUTO(transition_free) struct transition transition = { 0 };`.
 */
#pragma once

#include "fsmount/block/dm.h"
#include "fsmount/update/update_state.h"

/* A device that the daemon serves. */
struct transition_device {
	const char *name;
	const char *node;
	uint64_t sectors;
};

struct transition {
	pid_t old_pid; /* 0 if the first stage started no daemon */
	int program;
	struct update update;
	struct dm_control control;
	struct strvec argv;
	VEC(struct transition_device) devices;
	bool announces_itself; /* the daemon writes a file once it serves */
	bool detached;         /* the old one has lost its devices */
	struct arena arena;
};

/* Just before the policy is loaded. The system cannot be read until the next call has returned. */
MUST_CHECK struct error *transition_begin(struct transition *transition, const char *slot_suffix);
/* Before it is enforced. */
MUST_CHECK struct error *transition_finish(struct transition *transition);
void transition_free(struct transition *transition);

/* The number in one of the first stage's variables, or -1. */
int transition_variable(const char *name);
/* For transition_begin: reads all that the rest needs from the partitions. */
MUST_CHECK struct error *transition_prepare(struct transition *transition, const char *slot_suffix);
