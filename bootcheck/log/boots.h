/* The boots in a log, and how each ended. A zeroed list is empty; it owns all until its free. */
#pragma once

#include "bootcheck/log/timeline.h"
#include "common/arena.h"
#include "common/bytes.h"
#include "common/vec.h"

#define LOG_MAX_SIZE (64 * MIB)
#define LOG_MAX_LINES 2000000
#define LOG_MAX_BOOTS 10000
#define LOG_MAX_TIMES 16

struct log_event {
	unsigned line; /* 0 if there is no such event */
	const char *id;
	const char *message;
	const char *text; /* the line, less its prefix; NULL if `message` is that already */
	const char *wanted;
	const char *found;
	const char *fix;
};

struct log_times {
	size_t count;
	struct log_time {
		const char *name;
		uint32_t ms;
	} items[LOG_MAX_TIMES];
};

struct log_boot {
	unsigned first_line;
	const char *init;  /* "Kindling", "AOSP", or NULL if the log does not say */
	bool second_stage; /* the first stage handed over */
	struct log_event failure;
	struct log_event cause;   /* what led to the failure, or the failure itself */
	struct log_event suspect; /* with no failure: an error that nothing is known to outlive */
	struct log_event wait;    /* that has not ended */

	uint32_t kernel_ms; /* before init started; 0 if the lines have no times */
	uint32_t first_stage_ms;
	uint32_t modules_loaded;
	struct log_times steps, slowest_modules;
	struct log_timeline timeline;
};

struct log_boots {
	VEC_FIELDS(struct log_boot);
	struct arena arena;
};

/* Any bytes will do. If no line is known, there are no boots. */
MUST_CHECK struct error *log_boots_read(struct log_boots *boots, struct span log);
bool log_boot_is_timed(const struct log_boot *boot);
void log_boots_free(struct log_boots *boots);
