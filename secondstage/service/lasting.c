/* A bump allocator over mappings that double in size. */
#include "secondstage/service/lasting.h"

#include <stdalign.h>
#include <sys/mman.h>

#include "common/bytes.h"

#define FIRST_SIZE ((size_t)(256 * KIB))
#define LARGEST_SIZE ((size_t)(4 * MIB))

void *lasting_alloc(size_t size)
{
	static size_t next_size = FIRST_SIZE, room;
	static char *rest;

	size = (size_t)round_up(size ?: 1, alignof(max_align_t));
	if (size > room) {
		size_t length = MAX(size, next_size);
		void *mapping = mmap(NULL, length, PROT_READ | PROT_WRITE,
				     MAP_SHARED | MAP_ANONYMOUS, -1, 0);

		if (mapping == MAP_FAILED)
			return NULL;
		rest = mapping;
		room = length;
		next_size = MIN(2 * next_size, LARGEST_SIZE);
	}
	rest += size;
	room -= size;
	return rest - size;
}
