/* Attributes and small macros that every directory uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#define KINDLING_VERSION "0.1.0"

#define MUST_CHECK __attribute__((warn_unused_result))
#define NORETURN __attribute__((noreturn))
#define PACKED __attribute__((packed))
#define UNUSED __attribute__((unused))
#define PRINTF(format_at, values_at) __attribute__((format(printf, format_at, values_at)))

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member)                                                        \
	((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* These evaluate an argument twice. */
#undef MIN
#undef MAX
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Calls `release(&variable)` when the variable leaves its scope. Always give it a first value. */
#define AUTO(release) __attribute__((cleanup(release), unused))
#define AUTO_FREE AUTO(pointer_release)
#define AUTO_FD AUTO(fd_release)

/* Moves a value out of an AUTO variable. */
#define TAKE(pointer)                                                                              \
	({                                                                                         \
		__auto_type taken_ = (pointer);                                                    \
		(pointer) = NULL;                                                                  \
		taken_;                                                                            \
	})

static inline int fd_take(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

static inline void fd_release(int *fd)
{
	if (*fd >= 0)
		close(fd_take(fd));
}

static inline void pointer_release(void *variable)
{
	free(*(void **)variable);
}
