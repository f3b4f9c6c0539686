/* Frees a cgroup_config, which init itself never does. */
#pragma once

#include "secondstage/cgroup/cgroup_config.h"

static inline void cgroup_config_free(struct cgroup_config *config)
{
	vec_free(&config->controllers);
	map_free(&config->attributes);
	map_free(&config->profiles);
	arena_free(&config->arena);
}
