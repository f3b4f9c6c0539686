/* A COW in any of its formats, over a small base. */
#include "fsmount/cow/cow.h"

#include "fsmount/update/cow_header.h"

#define PARTITION_SIZE (256 * 1024)
#define ODD_SIZE 20000

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint8_t old[PARTITION_SIZE / 2], piece[ODD_SIZE];
	AUTO(image_close) struct image *cow = NULL;
	AUTO(image_close) struct image *base = NULL;
	AUTO(image_close) struct image *result = NULL;
	uint64_t implied;

	if (image_from_memory("cow", data, size, &cow) ||
	    image_from_memory("base", old, sizeof(old), &base))
		abort();
	error_free(cow_implied_size(cow, &implied));
	error_free(cow_open("result", &(struct cow_parts){ cow, base, base }, PARTITION_SIZE,
			    &result));
	for (size_t at = 0; result && at + ODD_SIZE <= PARTITION_SIZE; at += ODD_SIZE)
		error_free(image_read(result, at, piece, ODD_SIZE));
	return 0;
}
