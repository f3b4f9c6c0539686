/* The parts of the check of a system, and what they share. */
#pragma once

#include "bootcheck/root/labels.h"
#include "bootcheck/root/root.h"
#include "devnodes/label/file_contexts.h"
#include "secondstage/rc/script.h"

/* It owns all but the first three, and must not move in memory. */
struct root {
	const struct bootargs *args;
	struct findings *findings;
	struct root_summary *summary;
	struct arena arena;
	struct view view;
	struct tree tree;     /* of the view */
	bool arguments_known; /* they are the bootloader's, and not assumed */
	bool partial;         /* a partition or an APEX was not read */
	bool lossy;           /* unpacking has lost empty directories, and may have lost more */
	struct labels labels;
	struct file_contexts file_contexts;
	VEC(struct root_apex *) apexes;
};

/* Fills the view from a directory that is a root, or a dump with one for each partition. */
MUST_CHECK struct error *root_mount_dir(struct root *root, const char *dir);

/* Adds the system's APEXes to the view. */
MUST_CHECK struct error *root_mount_apexes(struct root *root);
MUST_CHECK struct error *root_import_apexes(const struct root *root, struct rc_script *script);
void root_close_apexes(struct root *root);

/* Whether the partition or APEX of `path` has anything in it. A bare mount point has not. */
bool root_is_unpacked(const struct root *root, const char *path);
/* The fault "program-not-executable", or an error with the code ENOENT. */
MUST_CHECK struct error *root_check_program(const struct root *root, const char *path);
/* What the first stage needs of an unpacked root. */
void root_check_layout(const struct root *root, const char *init, bool android);
void root_check_fstabs(const struct root *root);

/* Loads the policy and file_contexts, and judges the labels that init sets. */
void root_check_policy(struct root *root);
/* Whether a denial would be enforced. */
bool root_enforces(const struct root *root);

/* Gives this process the properties that init would start with, until property_forget. */
MUST_CHECK struct error *root_load_properties(const struct root *root, bool *loaded);
/* These two need the properties. */
MUST_CHECK struct error *root_check_scripts(struct root *root);
MUST_CHECK struct error *root_check_ueventd(const struct root *root);
