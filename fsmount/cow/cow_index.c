/* Keeps a COW's operations in the order of their blocks. */
#include "fsmount/cow/cow_index.h"

struct error *cow_index_add(struct cow_index *index, struct cow_operation operation)
{
	if (index->count == COW_MAX_OPERATIONS)
		return error_fault("cow-too-large", "it has more than %llu operations",
				   (unsigned long long)COW_MAX_OPERATIONS);
	operation.number = (uint32_t)index->count;
	return vec_push(index, operation);
}

static int compare(const void *a, const void *b)
{
	const struct cow_operation *left = a, *right = b;

	if (left->block != right->block)
		return left->block < right->block ? -1 : 1;
	return left->number < right->number ? -1 : left->number > right->number;
}

void cow_index_sort(struct cow_index *index)
{
	size_t kept = 0;

	if (index->count)
		qsort(index->items, index->count, sizeof(*index->items), compare);
	vec_each(operation, index)
		if (!kept || index->items[kept - 1].block != operation->block)
			index->items[kept++] = *operation;
	index->count = kept;
}

size_t cow_index_rank(const struct cow_index *index, uint64_t block)
{
	size_t low = 0, high = index->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (index->items[middle].block <= block)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}
