/*
 * The decompressors copy a few bytes at a time, as glibc makes cheap. musl's memcpy for x86-64
 * starts a string instruction for each, which took a sixth of their time. The Makefile links this
 * in front.
 */
#include "common/base.h"

#include <string.h>

#define SHORT_SIZE 256

void *__real_memcpy(void *to, const void *from, size_t size);
void *__wrap_memcpy(void *to, const void *from, size_t size);

#define COPY(at, size) __builtin_memcpy(out + (at), in + (at), size)

/* musl copies its thread's data with this, before there is a canary. */
__attribute__((used, no_stack_protector)) void *__wrap_memcpy(void *to, const void *from,
							      size_t size)
{
	const char *in = from;
	char *out = to;

	if (size > SHORT_SIZE)
		return __real_memcpy(to, from, size);
	if (size >= 8) {
		for (size_t at = 0; at < size - 8; at += 8)
			COPY(at, 8);
		COPY(size - 8, 8);
	} else if (size >= 4) {
		COPY(0, 4);
		COPY(size - 4, 4);
	} else if (size) {
		out[0] = in[0];
		out[size / 2] = in[size / 2];
		out[size - 1] = in[size - 1];
	}
	return to;
}
