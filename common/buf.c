/* Growable bytes. */
#include "common/buf.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/bytes.h"
#include "common/str.h"

void *buf_reserve(struct buf *buf, size_t size)
{
	if (buf->failed || size >= SIZE_MAX / 2 - buf->size) {
		buf->failed = true;
		return NULL;
	}
	if (buf->size + size >= buf->capacity) {
		size_t capacity = MAX(buf->size + size + 1, MAX(buf->capacity / 2 * 3, 64));
		uint8_t *data = realloc(buf->data, capacity);

		buf->failed = !data;
		if (!data)
			return NULL;
		data[buf->size] = 0;
		buf->data = data;
		buf->capacity = capacity;
	}
	return buf->data + buf->size;
}

void buf_advance(struct buf *buf, size_t size)
{
	buf->size += size;
	buf->data[buf->size] = 0;
}

void *buf_extend(struct buf *buf, size_t size)
{
	void *room = buf_reserve(buf, size);

	if (!room)
		return NULL;
	buf_advance(buf, size);
	return memset(room, 0, size);
}

void buf_append(struct buf *buf, const void *data, size_t size)
{
	void *room = buf_reserve(buf, size);

	if (!room || !size)
		return;
	memcpy(room, data, size);
	buf_advance(buf, size);
}

void buf_puts(struct buf *buf, const char *string)
{
	buf_append(buf, string, strlen(string));
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	size_t length = (size_t)vsnprintf(NULL, 0, format, values);
	va_end(values);

	char *room = buf_extend(buf, length);

	if (!room)
		return;
	va_start(values, format);
	vsnprintf(room, length + 1, format, values);
	va_end(values);
}

void buf_join(struct buf *buf, const struct strvec *strings, const char *separator)
{
	for (size_t i = 0; i < strings->count; i++) {
		buf_puts(buf, i ? separator : "");
		buf_puts(buf, strings->items[i]);
	}
}

void buf_hex(struct buf *buf, const void *data, size_t size)
{
	char *room = buf_extend(buf, size * 2);

	if (room)
		str_hex(room, data, size);
}

void buf_pad(struct buf *buf, size_t alignment)
{
	buf_extend(buf, (size_t)round_up(buf->size, alignment) - buf->size);
}

void buf_truncate(struct buf *buf, size_t size)
{
	if (size >= buf->size)
		return;
	buf->size = size;
	buf->data[size] = 0;
}

const char *buf_text(const struct buf *buf)
{
	return buf->data ? (const char *)buf->data : "";
}

struct error *buf_check(const struct buf *buf)
{
	return buf->failed ? error_no_memory() : NULL;
}

void buf_free(struct buf *buf)
{
	free(buf->data);
	*buf = (struct buf){ 0 };
}
