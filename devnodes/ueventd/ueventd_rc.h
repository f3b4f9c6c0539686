/*
 * What ueventd.rc files say. A zeroed struct is empty, and owns all that it points to. A bad line
 * is logged as a warning with its file and line, counted and skipped.
 */
#pragma once

#include "common/android/ids.h"
#include "common/text.h"

#define UEVENTD_RC_MAX_FILES 256

struct path_pattern {
	const char *text;
	size_t fixed;        /* the length before the first '*' */
	bool across_slashes; /* a '*' in the middle matches '/' too */
};

struct ueventd_rule {
	struct path_pattern pattern;
	const char *attribute; /* of a /sys rule */
	mode_t mode;
	uid_t uid;
	gid_t gid;
};

struct ueventd_rules {
	VEC_FIELDS(struct ueventd_rule);
};

enum ueventd_naming {
	NAMING_DEVNAME,
	NAMING_DEVPATH,
	NAMING_SYS_NAME,
	NAMING_COUNT
};

/* As a devname line spells them. */
extern const char *const ueventd_namings[NAMING_COUNT];

/* A subsystem or driver section. */
struct ueventd_section {
	const char *name;
	enum ueventd_naming naming;
	const char *dir;
};

struct ueventd_sections {
	VEC_FIELDS(struct ueventd_section);
};

struct firmware_handler {
	struct path_pattern pattern;
	uid_t uid;
	gid_t gid;
	const char *command;
};

struct ueventd_rc {
	struct arena arena;
	struct ueventd_rules dev_rules;
	struct ueventd_rules sys_rules;
	struct ueventd_sections subsystems;
	struct ueventd_sections drivers;
	struct strvec firmware_dirs;
	VEC(struct firmware_handler) firmware_handlers;
	struct strvec restorecon_dirs;
	uint64_t buffer_size; /* 0 if no line sets it */
	bool modalias_handling;
	bool parallel_restorecon;
	size_t bad_lines;
};

struct ueventd_rc_import {
	const char *path; /* as written */
	unsigned line;
};

struct ueventd_rc_imports {
	VEC_FIELDS(struct ueventd_rc_import);
};

/* One file, from text in the struct's own arena. Its imports are only listed. */
MUST_CHECK struct error *ueventd_rc_parse(struct ueventd_rc *rc, const struct ids *ids,
					  struct text *text, struct ueventd_rc_imports *imports);

struct ueventd_rc_source {
	const struct tree *tree;
	const struct ids *ids;
	/* Appends an import's path with properties replaced. If NULL, such an import is bad. */
	struct error *(*expand)(const char *text, struct buf *out);
};

/* A file or a directory of them, and then their imports. The code is ENOENT if `path` is absent. */
MUST_CHECK struct error *ueventd_rc_read(struct ueventd_rc *rc,
					 const struct ueventd_rc_source *source, const char *path);
/* The files that Android reads, as far as they exist. */
MUST_CHECK struct error *ueventd_rc_read_default(struct ueventd_rc *rc,
						 const struct ueventd_rc_source *source);
/* Logs, counts and frees the fault of a line. It returns only running out of memory. */
MUST_CHECK struct error *ueventd_rc_skip(struct ueventd_rc *rc, const char *file, unsigned line,
					 struct error *error);
void ueventd_rc_free(struct ueventd_rc *rc);

/* NULL if there is none of that name. */
const struct ueventd_section *ueventd_section_find(const struct ueventd_sections *sections,
						   const char *name);
