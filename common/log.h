/* Diagnostics: to standard error, to the kernel log, or to a sink that collects them. */
#pragma once

#include "common/error.h"

/* The values are the kernel's. */
enum log_level {
	LEVEL_FATAL = 2,
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO = 6,
	LEVEL_DEBUG
};

/* Valid only during the call to the sink. */
struct log_record {
	enum log_level level;
	const char *file; /* the user's file that the message is about, or NULL */
	unsigned line;    /* 0 if there is none */
	const char *message;
	const struct error *error; /* what `message` describes, or NULL */
};

typedef void log_sink(void *context, const struct log_record *record);

/* Lines read "tag: message" or "file:line: message". This is the default. */
void log_to_stderr(const char *tag);
/* Lines read "tag: message" in /dev/kmsg. Standard error serves if that cannot be opened. */
void log_to_kernel(const char *tag);
/* A NULL sink restores the destination from before. */
void log_to_sink(log_sink *sink, void *context);
/* Messages less severe than `level` are dropped. The default is LEVEL_INFO. */
void log_set_level(enum log_level level);

/* Never allocates and keeps errno. Control characters are replaced, so a message is one line. */
void log_at(enum log_level level, const char *file, unsigned line, const char *format, ...)
	PRINTF(4, 5);

#define log_error(...) log_at(LEVEL_ERROR, NULL, 0, __VA_ARGS__)
#define log_warning(...) log_at(LEVEL_WARNING, NULL, 0, __VA_ARGS__)
#define log_info(...) log_at(LEVEL_INFO, NULL, 0, __VA_ARGS__)
#define log_debug(...) log_at(LEVEL_DEBUG, NULL, 0, __VA_ARGS__)

/* Logs and frees `error`, which may be NULL. Returns whether there was one. */
bool log_failure_at(enum log_level level, const char *file, unsigned line, struct error *error);
#define log_failure(level, error) log_failure_at(level, NULL, 0, error)
