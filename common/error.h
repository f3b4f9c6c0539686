/*
 * Errors that carry their cause. A function that can fail returns `struct error *`: NULL on
 * success, otherwise an error that the caller owns and must return, log or free.
 */
#pragma once

#include <errno.h>

#include "common/base.h"

struct error {
	const char *id; /* stable name of the fault, such as "avb-digest-mismatch", or NULL */
	int code;       /* errno, or 0 */
	char *message;  /* "outer context: inner context: cause", on one line */
	char *wanted;   /* these three may be NULL */
	char *found;
	char *fix;
};

enum error_part {
	ERROR_CONTEXT,
	ERROR_WANTED,
	ERROR_FOUND,
	ERROR_FIX
};

/* The id of an error that a command answers with exit status 2. */
#define ERROR_USAGE "usage"

struct error *error_make(const char *id, int code, const char *format, ...) PRINTF(3, 4);
struct error *error_add(struct error *error, enum error_part part, const char *format, ...)
	PRINTF(3, 4);
struct error *error_static_no_memory(void);

/* Tells compilers and analysers that making an error never yields NULL. */
static inline MUST_CHECK struct error *error_certain(struct error *error)
{
	if (!error)
		__builtin_unreachable();
	return error;
}

/* The analyser stops inlining after a few calls, and would forget. */
#ifdef __clang_analyzer__
#define error_certain(call)                                                                        \
	({                                                                                         \
		struct error *made_ = (call);                                                      \
		if (!made_)                                                                        \
			__builtin_unreachable();                                                   \
		made_;                                                                             \
	})
#endif

#define error_new(...) error_certain(error_make(NULL, 0, __VA_ARGS__))
/* A fault that users may look up or match on. Ids are `subject-problem` string literals. */
#define error_fault(id, ...) error_certain(error_make(id, 0, __VA_ARGS__))
#define error_usage(...) error_fault(ERROR_USAGE, __VA_ARGS__)
/* These two append ": " and the text of the errno value. */
#define error_code(code, ...) error_certain(error_make(NULL, code, __VA_ARGS__))
#define error_errno(...) error_code(errno, __VA_ARGS__)
#define error_no_memory() error_certain(error_static_no_memory())

/* Puts "context: " before the message and returns the same error. */
#define error_context(error, ...) error_certain(error_add(error, ERROR_CONTEXT, __VA_ARGS__))
/* These fill in a part of an error in place. */
#define error_wanted(error, ...) ((void)error_add(error, ERROR_WANTED, __VA_ARGS__))
#define error_found(error, ...) ((void)error_add(error, ERROR_FOUND, __VA_ARGS__))
#define error_fix(error, ...) ((void)error_add(error, ERROR_FIX, __VA_ARGS__))

/* Sets the id unless the error has one already, and returns the same error. */
MUST_CHECK struct error *error_name(struct error *error, const char *id);
MUST_CHECK struct error *error_copy(const struct error *error);
bool error_is(const struct error *error, const char *id);
/* Writes "message (wanted W, found F); fix: X", cut to fit, and returns `out`. */
const char *error_describe(const struct error *error, char *out, size_t size);
void error_free(struct error *error);

static inline void error_release(struct error **error)
{
	error_free(*error);
}

/* Returns from the calling function if `call` fails. */
#define TRY(call)                                                                                  \
	do {                                                                                       \
		struct error *failure_ = (call);                                                   \
		if (failure_)                                                                      \
			return failure_;                                                           \
	} while (0)

/* As TRY, adding printf-style context. */
#define TRY_IN(call, ...)                                                                          \
	do {                                                                                       \
		struct error *failure_ = (call);                                                   \
		if (failure_)                                                                      \
			return error_context(failure_, __VA_ARGS__);                               \
	} while (0)

/* For a system call: returns an errno error with this message if the result is negative. */
#define TRY_SYS(call, ...)                                                                         \
	do {                                                                                       \
		if ((call) < 0)                                                                    \
			return error_errno(__VA_ARGS__);                                           \
	} while (0)

/* Yields the pointer, or returns "out of memory" from the calling function if it is NULL. */
#define TRY_ALLOC(call)                                                                            \
	({                                                                                         \
		__auto_type allocated_ = (call);                                                   \
		if (!allocated_)                                                                   \
			return error_no_memory();                                                  \
		allocated_;                                                                        \
	})
