/* The parts of the check of an unpacked system, and what they share. */
#pragma once

#include "bootcheck/root/labels.h"
#include "bootcheck/root/root.h"

struct root {
	struct tree tree;
	const struct bootargs *args;
	struct findings *findings;
	struct root_summary *summary;
	struct labels *labels;
};

/* Whether the top directory of `path` has anything in it. A bare mount point has not. */
bool root_is_unpacked(const struct root *root, const char *path);
/* The fault "program-not-executable", or an error with the code ENOENT. */
MUST_CHECK struct error *root_check_program(const struct root *root, const char *path);

void root_check_layout(const struct root *root, const char *init, bool android);
/* Gives this process the properties that init would start with, until property_forget. */
MUST_CHECK struct error *root_load_properties(const struct root *root, bool *loaded);
/* These two need the properties. */
MUST_CHECK struct error *root_check_scripts(const struct root *root);
MUST_CHECK struct error *root_check_ueventd(const struct root *root);
