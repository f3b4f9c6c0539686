/*
 * What cgroups.json and task_profiles.json say; reading them makes no system call. A zeroed config
 * is empty, and init keeps its own for good. A later file replaces entries of the same name.
 */
#pragma once

#include <sys/types.h>

#include "common/map.h"
#include "common/tree.h"

/* The name under which the version 2 hierarchy itself is listed. */
#define CGROUP_V2_ROOT "cgroup2"
#define CGROUP_MAX_CONTROLLERS 64
#define TASK_PROFILE_MAX_MEMBERS 256

/* Here and below, a string that the file leaves out is "". */
struct cgroup_controller {
	const char *name;
	const char *path;
	int version;
	mode_t mode; /* 0 if none is given */
	const char *user;
	const char *group;
	bool optional;
	bool needs_activation;
	int64_t max_activation_depth;
	bool mounted; /* for the caller to set */
};

struct task_attribute {
	const char *controller;
	const char *file;
	const char *file_v2;
};

enum task_action_kind {
	TASK_JOIN_CGROUP,   /* target is a controller, and value a path within it */
	TASK_SET_ATTRIBUTE, /* target is an attribute */
	TASK_WRITE_FILE,    /* target is a path; both may hold <uid> and <pid> */
	TASK_SET_SLACK,     /* value is in nanoseconds */
	TASK_SET_SCHEDULER, /* target is a policy, and value a priority or a nice value */
	TASK_NOTHING,
};

struct task_action {
	enum task_action_kind kind;
	const char *target;
	const char *value;
	bool optional; /* its failure is not reported */
};

/* An aggregate has members in place of actions; theirs are listed among its own. */
struct task_profile {
	struct task_action *actions;
	size_t action_count;
	const struct task_profile **members;
	size_t member_count;
};

struct cgroup_config {
	struct arena arena;
	VEC(struct cgroup_controller) controllers;
	struct map attributes; /* to struct task_attribute */
	struct map profiles;   /* to struct task_profile */
};

/* Takes a file of either kind. `name` is for messages. */
MUST_CHECK struct error *cgroup_config_parse(struct cgroup_config *config, const char *name,
					     const void *data, size_t size);
/* Reads the system's, the launch API level's and the vendor's files. A bad one is logged. */
void cgroup_config_load(struct cgroup_config *config, const struct tree *tree, int first_api_level);
/* NULL if there is none of that name. */
struct cgroup_controller *cgroup_config_find(const struct cgroup_config *config, const char *name);
