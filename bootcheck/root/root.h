/* bootcheck --root: what the second stage would make of an unpacked system. */
#pragma once

#include "bootcheck/findings.h"
#include "common/android/bootargs.h"
#include "common/cli/json.h"

/* It owns nothing. */
struct root_summary {
	const char *dir;
	const char *policy; /* "none", "monolithic", "precompiled", "split" or "unknown" */
	size_t properties, actions, services, ueventd_rules;
};

/* `args` may be empty. It fails only if the check cannot be made. It calls findings_collect. */
MUST_CHECK struct error *root_check(const char *dir, const struct bootargs *args,
				    struct findings *findings, struct root_summary *summary);
void root_print(const struct root_summary *summary);
/* A new reference, or NULL when memory runs out. */
json_t *root_json(const struct root_summary *summary);
