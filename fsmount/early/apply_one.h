/* One mount of a plan. Private to this directory. */
#pragma once

#include "fsmount/early/apply.h"

MUST_CHECK struct error *apply_open_mapper(struct apply *apply);
/* Makes the node of a device that has been mapped. */
MUST_CHECK struct error *apply_publish(struct apply *apply, const char *name,
				       struct disk_node *node);
/* Whether this process runs from the mount's partition, as it may under init=. */
MUST_CHECK struct error *apply_is_running_root(struct apply *apply, struct plan_mount *mount,
					       bool *running);
/* `tree` is the root that keys are looked up in, and `target` the path to mount on. */
MUST_CHECK struct error *apply_one(struct apply *apply, struct plan_mount *mount,
				   const struct tree *tree, const char *target);
