/* The input as cgroups.json or task_profiles.json, twice over so that entries are replaced. */
#include "secondstage/cgroup/cgroup_config.h"

#include "common/log.h"
#include "tests/unit/secondstage/cgroup/cgroup_fixture.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO(cgroup_config_free) struct cgroup_config config = { 0 };

	log_set_level(LEVEL_FATAL);
	error_free(cgroup_config_parse(&config, "system", data, size));
	error_free(cgroup_config_parse(&config, "vendor", data, size));
	return 0;
}
