/*
 * The _FORTIFY_SOURCE entry points that Debian's static libraries call and musl lacks. Each checks
 * the size of the destination, which the caller's compiler passed, before doing the plain call.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "common/base.h"

static void require(bool fits)
{
	static const char message[] = "buffer overflow detected\n";

	if (fits)
		return;
	(void)!write(STDERR_FILENO, message, sizeof(message) - 1);
	abort();
}

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room)
{
	require(size <= room);
	return memcpy(to, from, size);
}

void *__memmove_chk(void *to, const void *from, size_t size, size_t room)
{
	require(size <= room);
	return memmove(to, from, size);
}

void *__memset_chk(void *to, int byte, size_t size, size_t room)
{
	require(size <= room);
	return memset(to, byte, size);
}

char *__stpcpy_chk(char *to, const char *from, size_t room)
{
	size_t length = strlen(from);

	return (char *)__memcpy_chk(to, from, length + 1, room) + length;
}

char *__strcpy_chk(char *to, const char *from, size_t room)
{
	return __memcpy_chk(to, from, strlen(from) + 1, room);
}

char *__strncpy_chk(char *to, const char *from, size_t size, size_t room)
{
	require(size <= room);
	return strncpy(to, from, size);
}

char *__realpath_chk(const char *path, char *to, size_t room)
{
	require(room >= PATH_MAX);
	return realpath(path, to);
}

int __open_2(const char *path, int flags)
{
	/* This form has no mode, so it must not create a file. */
	require(!(flags & O_CREAT) && (flags & O_TMPFILE) != O_TMPFILE);
	return open(path, flags);
}

PRINTF(5, 0)
int __vsnprintf_chk(char *to, size_t size, UNUSED int level, size_t room, const char *format,
		    va_list values)
{
	require(size <= room);
	return vsnprintf(to, size, format, values);
}

PRINTF(3, 0) int __vfprintf_chk(FILE *to, UNUSED int level, const char *format, va_list values)
{
	return vfprintf(to, format, values);
}

PRINTF(3, 0) int __vasprintf_chk(char **to, UNUSED int level, const char *format, va_list values)
{
	return vasprintf(to, format, values);
}

/* Yields the result of `call`, in which `values` stands for the arguments after `format`. */
#define WITH_VALUES(call)                                                                          \
	({                                                                                         \
		va_list values;                                                                    \
		va_start(values, format);                                                          \
		int result = (call);                                                               \
		va_end(values);                                                                    \
		result;                                                                            \
	})

PRINTF(5, 6)
int __snprintf_chk(char *to, size_t size, int level, size_t room, const char *format, ...)
{
	return WITH_VALUES(__vsnprintf_chk(to, size, level, room, format, values));
}

PRINTF(4, 5) int __sprintf_chk(char *to, UNUSED int level, size_t room, const char *format, ...)
{
	/* musl refuses a size past INT_MAX, and an unknown room is SIZE_MAX. */
	int length = WITH_VALUES(vsnprintf(to, MIN(room, INT_MAX), format, values));

	require(length < 0 || (size_t)length < room);
	return length;
}

PRINTF(3, 4) int __asprintf_chk(char **to, UNUSED int level, const char *format, ...)
{
	return WITH_VALUES(vasprintf(to, format, values));
}

PRINTF(3, 4) int __fprintf_chk(FILE *to, UNUSED int level, const char *format, ...)
{
	return WITH_VALUES(vfprintf(to, format, values));
}

PRINTF(2, 3) int __printf_chk(UNUSED int level, const char *format, ...)
{
	return WITH_VALUES(vprintf(format, values));
}

PRINTF(3, 4) void __syslog_chk(int priority, UNUSED int level, const char *format, ...)
{
	WITH_VALUES((vsyslog(priority, format, values), 0));
}
