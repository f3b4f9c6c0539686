/*
 * Control groups as libprocessgroup lays them out, and the task profiles that refer to them. Each
 * service gets uid_N/pid_N under the version 2 root. Without cgroups.json there are no groups.
 */
#pragma once

#include "secondstage/service/definition/definition.h"

/* The built-in action that reads the JSON files and mounts what they describe. */
MUST_CHECK struct error *cgroups_setup(void);

/* For a service's own process: creates and joins its groups, and sets their memory limits. */
MUST_CHECK struct error *cgroups_enter(const struct service_def *def);
/* Applies a task profile to the calling process. */
MUST_CHECK struct error *cgroups_apply_profile(const char *name, uid_t uid);

/* Signals the members of a service's group that its process group does not reach. */
void cgroups_signal(uid_t uid, pid_t pid, int number);
/* Removes a service's groups, now or once their last members have died. */
void cgroups_remove(uid_t uid, pid_t pid);
/* Removes the uid_N/pid_N groups of apps that have no member. */
void cgroups_remove_empty(void);

/* Writes a number to a kernel setting. */
MUST_CHECK struct error *cgroups_write_number(const char *path, int64_t value);
