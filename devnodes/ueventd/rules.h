/* What ueventd.rc means for one device: where its node goes, and which rules match it. */
#pragma once

#include "devnodes/uevent.h"
#include "devnodes/ueventd/ueventd_rc.h"

bool rules_match(const struct path_pattern *pattern, const char *path);
/* The last /dev rule that matches the node or any of its links, or NULL. */
const struct ueventd_rule *rules_for_node(const struct ueventd_rc *rc, const char *node,
					  const struct strvec *links);
/* Appends each /sys rule that matches the device's path, or its name in its class or bus. */
MUST_CHECK struct error *rules_for_sys(const struct ueventd_rc *rc, const struct uevent *event,
				       struct ueventd_rules *rules);
/*
 * Sets *node to a path in the arena, or to NULL if the device gets none. `section` and `sys_name`,
 * the device's name attribute, may be NULL.
 */
MUST_CHECK struct error *rules_name_node(const struct uevent *event,
					 const struct ueventd_section *section,
					 const char *sys_name, struct arena *arena,
					 const char **node);
