/* A bump allocator over a few large mappings. */
#include "secondstage/service/lasting.h"

#include <stdalign.h>
#include <sys/mman.h>

#include "common/bytes.h"

/* Enough for any real system, since a fork pays for each mapping and nothing for an unused page. */
#define MAPPING_SIZE ((size_t)(4 * MIB))

void *lasting_alloc(size_t size)
{
	static size_t room;
	static char *rest;

	size = (size_t)round_up(size ?: 1, alignof(max_align_t));
	if (size > room) {
		size_t length = MAX(size, MAPPING_SIZE);
		void *mapping = mmap(NULL, length, PROT_READ | PROT_WRITE,
				     MAP_SHARED | MAP_ANONYMOUS, -1, 0);

		if (mapping == MAP_FAILED)
			return NULL;
		rest = mapping;
		room = length;
	}
	rest += size;
	room -= size;
	return rest - size;
}
