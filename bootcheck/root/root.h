/* What the second stage would make of a system, be it unpacked or inside images. */
#pragma once

#include "bootcheck/files/view.h"
#include "bootcheck/findings.h"
#include "common/android/bootargs.h"
#include "common/cli/json.h"

/* It owns nothing. */
struct root_summary {
	const char *dir;    /* NULL for a system inside images */
	const char *policy; /* "none", "monolithic", "precompiled", "split" or "unknown" */
	size_t properties, actions, services, ueventd_rules, apexes;
};

/* `args` may be empty. These fail only if the check cannot be made, and call findings_collect. */
MUST_CHECK struct error *root_check_dir(const char *dir, const struct bootargs *args,
					struct findings *findings, struct root_summary *summary);
/* For what a first stage has mounted. `partial` says that an image which adds to it is lacking. */
MUST_CHECK struct error *root_check_mounted(const struct view *view, bool partial,
					    bool arguments_known, const struct bootargs *args,
					    struct findings *findings,
					    struct root_summary *summary);
void root_print(const struct root_summary *summary);
/* A new reference, or NULL when memory runs out. */
json_t *root_json(const struct root_summary *summary);
