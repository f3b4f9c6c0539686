/* Where a boot's time went after its first stage, from the lines of Kindling's init or AOSP's. */
#pragma once

#include "bootcheck/log/lines.h"
#include "common/arena.h"
#include "common/vec.h"

/* A boot has about twenty triggers and two hundred services. What is more is left out. */
#define LOG_MAX_SPANS 1024
#define LOG_SERVICES_SHOWN 5

enum log_span_kind {
	SPAN_FIRST_STAGE, /* only AOSP's, which logs no steps */
	SPAN_MODULES,
	SPAN_POLICY,
	SPAN_SCRIPTS,
	SPAN_COLDBOOT,
	SPAN_TRIGGER,
	SPAN_SERVICE,
	SPAN_KINDS
};

struct log_span {
	enum log_span_kind kind;
	const char *name;
	uint32_t start_ms, ms; /* a service that is not seen to end has no length */
	const char *slowest;   /* a trigger's slowest commands, or NULL */
};

/* A zeroed one is empty; free it with vec_free. */
struct log_timeline {
	VEC_FIELDS(struct log_span);
	uint32_t now_ms;     /* of the last line that counted */
	size_t open;         /* from 1: the span that the next one ends; or 0 */
	uint32_t slowest_ms; /* of that span's commands */
	bool over;           /* what follows is no part of the boot */
};

/* Takes any line. The strings go into `arena`. */
MUST_CHECK struct error *log_timeline_read(struct log_timeline *timeline, struct arena *arena,
					   const struct log_lines *lines);
const char *log_span_kind_name(enum log_span_kind kind);
/* The longest `count` services that ended, longest first. Returns how many there are. */
size_t log_timeline_slowest_services(const struct log_timeline *timeline,
				     const struct log_span **slowest, size_t count);
