/* Where a system's libprocessgroup expects its control groups, and the cgroup.rc that it reads. */
#pragma once

#include "secondstage/cgroup/cgroup_config.h"

#define CGROUP_RC_DIR "/dev/cgroup_info"
#define CGROUP_RC_PATH CGROUP_RC_DIR "/cgroup.rc"
#define CGROUP_SYSTEM_BRANCH "system"
#define CGROUP_APPS_BRANCH "apps"

struct cgroup_layout {
	bool has_rc;
	bool rc_has_depth;
	bool isolates_apps; /* the uid_N groups lie in system/ and apps/ */
};

/* Asks the system's libraries, and goes by the release for those that it lacks. */
struct cgroup_layout cgroup_layout_of(const struct tree *tree);
/* Appends the content of cgroup.rc. A controller that does not fit is logged and left out. */
MUST_CHECK struct error *cgroup_layout_encode(const struct cgroup_layout *layout,
					      const struct cgroup_config *config, struct buf *out);
