/* Numbers in binary formats: unaligned loads and stores, and arithmetic that cannot wrap. */
#pragma once

#include <endian.h>
#include <string.h>

#include "common/base.h"

/* Defines load_le32, store_be64 and their kin. */
#define BYTES_ACCESSORS(order, bits)                                                               \
	static inline uint##bits##_t load_##order##bits(const void *from)                          \
	{                                                                                          \
		uint##bits##_t value;                                                              \
		__builtin_memcpy(&value, from, sizeof(value));                                     \
		return order##bits##toh(value);                                                    \
	}                                                                                          \
	static inline void store_##order##bits(void *to, uint##bits##_t value)                     \
	{                                                                                          \
		value = hto##order##bits(value);                                                   \
		__builtin_memcpy(to, &value, sizeof(value));                                       \
	}

BYTES_ACCESSORS(le, 16)
BYTES_ACCESSORS(le, 32)
BYTES_ACCESSORS(le, 64)
BYTES_ACCESSORS(be, 16)
BYTES_ACCESSORS(be, 32)
BYTES_ACCESSORS(be, 64)

/* Bytes that belong to someone else. */
struct span {
	const uint8_t *data;
	size_t size;
};

/* Whether `length` bytes at `offset` lie within `size` bytes. */
static inline bool range_fits(uint64_t offset, uint64_t length, uint64_t size)
{
	return offset <= size && length <= size - offset;
}

/* Narrows `whole` to a part of it, or returns false if the part does not fit. */
static inline bool span_slice(struct span whole, uint64_t offset, uint64_t length,
			      struct span *part)
{
	if (!range_fits(offset, length, whole.size))
		return false;
	*part = (struct span){ whole.data + offset, (size_t)length };
	return true;
}

/* The caller has checked that there are `count` bytes. */
static inline void span_skip(struct span *span, size_t count)
{
	if (count)
		*span = (struct span){ span->data + count, span->size - count };
}

static inline bool span_equal(struct span a, struct span b)
{
	return a.size == b.size && (!a.size || a.data == b.data || !memcmp(a.data, b.data, a.size));
}

static inline bool span_has_at(struct span span, size_t offset, const void *bytes, size_t size)
{
	return range_fits(offset, size, span.size) && !memcmp(span.data + offset, bytes, size);
}

static inline uint64_t divide_up(uint64_t value, uint64_t unit)
{
	return value / unit + (value % unit != 0);
}

/* The caller bounds `value`, so that the result fits. */
static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
	return divide_up(value, unit) * unit;
}

static inline bool is_power_of_two(uint64_t value)
{
	return value && !(value & (value - 1));
}

static inline bool bytes_all_zero(const void *data, size_t size)
{
	const uint8_t *bytes = data;

	return !size || (!bytes[0] && !memcmp(bytes, bytes + 1, size - 1));
}
