/*
 * What the rc files of a system say: its actions and services. Reading them runs nothing and goes
 * through a tree, so the boot and bootcheck share it. A bad line is logged by file and line,
 * counted and skipped. The script owns all that it holds until rc_script_free, and must not move.
 */
#pragma once

#include "common/text.h"
#include "secondstage/property/expand.h"
#include "secondstage/rc/verbs.h"
#include "secondstage/service/definition/catalog.h"

#define RC_MAIN_SCRIPT "/system/etc/init/hw/init.rc"
#define RC_MAX_FILES 8192
#define RC_MAX_IMPORT_DEPTH 64
#define RC_MAX_TOTAL_SIZE (32 * MIB)
#define RC_MAX_CONDITIONS 64

struct rc_command {
	const struct rc_verb *verb;
	unsigned line;
	struct strvec words; /* the verb first; not yet expanded */
};

struct rc_condition {
	const char *name;
	const char *value; /* "*" for any */
};

struct rc_action {
	const char *file;
	unsigned line;
	bool vendor;       /* from a script of /vendor or /odm, which has fewer rights */
	const char *event; /* NULL if it has only property triggers */
	VEC(struct rc_condition) conditions;
	VEC(struct rc_command) commands;
};

struct rc_actions {
	VEC_FIELDS(const struct rc_action *); /* in the order of parsing */
};

/* Fill in the first group of members, zero the rest, and call rc_script_open. */
struct rc_script {
	const struct tree *tree;           /* NULL checks import lines without following them */
	struct property_source properties; /* with a NULL lookup, no property is known */
	/* May be NULL. Refuses a file before it is read. */
	struct error *(*vet_file)(const char *path);
	/* May be NULL. Whether vendor scripts may read a property. */
	bool (*vendor_may_read)(const char *name);

	rc_verb_finder *find_verb;
	struct ids ids;
	struct service_catalog services;
	struct rc_actions actions;
	size_t faults; /* how many errors have been logged */

	struct arena arena;
	struct map by_event, by_property; /* to struct rc_actions */
	struct strvec importing;          /* the paths being read, outermost first */
	struct strvec late_dirs;          /* absent at boot, so mount_all may bring them */
	struct map vendor_apexes;
	const char *first_refused; /* by vet_file, or NULL */
	size_t files_read, bytes_read;
};

/*
 * Reads the tree's users and groups. `find_verb` is rc_verb_find: some commands import scripts, so
 * the parser is given their table and does not link it.
 */
MUST_CHECK struct error *rc_script_open(struct rc_script *script, rc_verb_finder *find_verb);
void rc_script_free(struct rc_script *script);

/* Adds a file and then its imports. `text` must live in script->arena. */
void rc_script_parse(struct rc_script *script, struct text *text);
/* Adds a file of the tree, or each file of a directory. False if there is no such path. */
bool rc_script_import(struct rc_script *script, const char *path);
/* Adds ro.boot.init_rc, or else init.rc and the directories of every partition. */
MUST_CHECK struct error *rc_script_import_boot(struct rc_script *script);

/*
 * Logs and counts what would fail once the commands run: unknown users, bad modes and numbers,
 * malformed ${...}. With a tree it also warns of services that do not exist.
 */
void rc_script_check(struct rc_script *script);

/* Logs and counts `error`, which may be NULL. Returns whether there was one. */
bool rc_script_report(struct rc_script *script, const char *file, unsigned line,
		      struct error *error);
/* NULL if the property is unset or empty. */
const char *rc_script_property(const struct rc_script *script, const char *name);
MUST_CHECK struct error *rc_script_expand(const struct rc_script *script, struct arena *arena,
					  const char *text, char **expanded);
