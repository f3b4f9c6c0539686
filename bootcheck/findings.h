/*
 * What a check has found. A zeroed list is empty; it owns its strings until findings_free. Running
 * out of memory is remembered: add freely, and findings_report fails.
 */
#pragma once

#include "common/arena.h"
#include "common/error.h"
#include "common/map.h"
#include "common/vec.h"

/* In the order of the report. */
enum severity {
	SEVERITY_STOPS, /* the boot ends here; only this gives exit status 1 */
	SEVERITY_WARNING,
	SEVERITY_UNCHECKED, /* an input was lacking, or cannot be read */
	SEVERITY_COUNT
};

struct finding {
	enum severity severity;
	const char *id;    /* a row of the table in docs/bootcheck*.md */
	const char *place; /* an image, a path or "file:line"; these four may be NULL */
	const char *wanted;
	const char *found;
	const char *fix;
	const char *message;
};

struct findings {
	VEC_FIELDS(struct finding);
	struct arena arena;
	struct map seen;
	const char *subject; /* the id for an error or a logged line that has none */
	const char *place;   /* likewise the place; may be NULL */
	bool failed;
};

/*
 * Takes over `error`, which may be NULL, and returns whether there was one. A message that starts
 * with "file:line: ", or with `place`, gives that as its place. A repeat only raises the severity.
 */
bool findings_add(struct findings *findings, enum severity severity, const char *place,
		  struct error *error);
#define findings_stop(findings, place, error) findings_add(findings, SEVERITY_STOPS, place, error)
#define findings_warn(findings, place, error) findings_add(findings, SEVERITY_WARNING, place, error)
#define findings_unchecked(findings, id, place, ...)                                               \
	((void)findings_add(findings, SEVERITY_UNCHECKED, place, error_fault(id, __VA_ARGS__)))

/*
 * From now until findings_free, what the libraries log as a warning or an error becomes a warning
 * here. Call it again to change `subject`, a literal such as "fstab-line".
 */
void findings_collect(struct findings *findings, const char *subject);
/* The place to print before the message; NULL if there is none, or the message starts with it. */
const char *finding_prefix(const struct finding *finding);
size_t findings_count(const struct findings *findings, enum severity severity);
void findings_free(struct findings *findings);
