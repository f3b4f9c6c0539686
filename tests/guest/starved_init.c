/*
 * The first stage on an allocator that fails once: at the allocation that FAIL_ALLOCATION numbers.
 * musl lets a static program replace malloc, so libc's and the libraries' allocations count too.
 */
#include "firststage/main.c" /* NOLINT(bugprone-suspicious-include) */

#include <stdalign.h>

#include "common/bytes.h"

enum {
	HEADER = alignof(max_align_t)
};

static alignas(max_align_t) unsigned char heap[32 * MIB];
static size_t used;
static uint64_t countdown;

__attribute__((constructor)) static void read_countdown(void)
{
	if (!str_to_u64(getenv("FAIL_ALLOCATION") ?: "", 10, &countdown))
		abort();
}

/* Memory is never reused, so it is always zero. */
static void *allocate(size_t size)
{
	static const char notice[] = "FAULT-INJECTED\n";

	if (countdown && !--countdown) {
		(void)!write(STDERR_FILENO, notice, sizeof(notice) - 1);
		errno = ENOMEM;
		return NULL;
	}
	if (!range_fits(used + HEADER, size, sizeof(heap)))
		abort();

	unsigned char *block = heap + used + HEADER;

	memcpy(block - HEADER, &size, sizeof(size));
	used += HEADER + (size_t)round_up(size, HEADER);
	return block;
}

void *malloc(size_t size)
{
	return allocate(size);
}

void *calloc(size_t count, size_t size)
{
	return allocate(count * size);
}

void *realloc(void *old, size_t size)
{
	void *block = allocate(size);
	size_t old_size;

	if (block && old) {
		memcpy(&old_size, (char *)old - HEADER, sizeof(old_size));
		memcpy(block, old, MIN(old_size, size));
	}
	return block;
}

void free(UNUSED void *block)
{
}
