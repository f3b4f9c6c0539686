/* Cuts a captured log into clean lines. Start with log_lines_open; it owns nothing. */
#pragma once

#include "common/bytes.h"

/* The kernel's own records are shorter. The rest of a longer line is dropped. */
#define LOG_LINE_MAX 2048
#define LOG_NO_TIME UINT64_MAX

struct log_lines {
	struct span rest;
	uint8_t separator;
	unsigned number;             /* as an editor counts */
	char text[LOG_LINE_MAX + 2]; /* printable ASCII, and then '\n' */
	const char *message;         /* in `text`, after the level, time and thread */
	uint64_t time_ms;            /* since the kernel started, or LOG_NO_TIME */
};

void log_lines_open(struct log_lines *lines, struct span log);
/* How many are still to be read. */
size_t log_lines_left(const struct log_lines *lines);
/* False after the last line. */
bool log_lines_next(struct log_lines *lines);
