/*
 * A growable run of bytes, always followed by a NUL so that text can be used in place. A zeroed
 * one is empty. Running out of memory is remembered: append freely, then call buf_check once.
 */
#pragma once

#include "common/vec.h"

struct buf {
	uint8_t *data;
	size_t size;
	size_t capacity;
	bool failed;
};

/* Room for `size` more bytes, or NULL; buf_advance then counts those that were filled in. */
void *buf_reserve(struct buf *buf, size_t size);
void buf_advance(struct buf *buf, size_t size);
/* Appends `size` zero bytes and returns them, or NULL when memory runs out. */
void *buf_extend(struct buf *buf, size_t size);
void buf_append(struct buf *buf, const void *data, size_t size);
void buf_puts(struct buf *buf, const char *string);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF(2, 3);
void buf_join(struct buf *buf, const struct strvec *strings, const char *separator);
void buf_hex(struct buf *buf, const void *data, size_t size);
/* Appends zeros up to a multiple of `alignment`. */
void buf_pad(struct buf *buf, size_t alignment);
void buf_truncate(struct buf *buf, size_t size);
/* Never NULL. */
const char *buf_text(const struct buf *buf);
MUST_CHECK struct error *buf_check(const struct buf *buf);
void buf_free(struct buf *buf);
