/* What the files that act on control groups share: the hierarchies as they were mounted. */
#pragma once

#include "secondstage/cgroup/cgroup_layout.h"
#include "secondstage/cgroup/cgroups.h"

const struct cgroup_config *cgroups_config(void);
const struct cgroup_layout *cgroups_layout(void);
/* NULL unless it is mounted. */
const struct cgroup_controller *cgroups_controller(const char *name);
/* Gives a group's directory and files an owner and a mode. An id of -1 is left as it is. */
MUST_CHECK struct error *cgroups_hand_over(const char *dir, mode_t mode, uid_t uid, gid_t gid);
/* Gives the version 2 controllers to the groups in `dir`, which is `depth` below the root. */
MUST_CHECK struct error *cgroups_activate(const char *dir, int depth);
MUST_CHECK struct error *cgroups_write(const char *dir, const char *file, const char *value);
/* The calling process's pid as init sees it, even from a new PID namespace. */
pid_t cgroups_own_pid(void);
