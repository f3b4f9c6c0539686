/* What the commands add to jansson, so that any user's text and any size make valid JSON. */
#pragma once

#include <jansson.h>

#include "common/vec.h"

/* Each returns a new reference, or NULL when memory runs out, which json_pack's "o" passes on. */

/* Bytes that are not UTF-8 become U+FFFD. A NULL string becomes null. */
json_t *json_text(const char *string);
json_t *json_text_sized(const void *data, size_t size);
json_t *json_texts(const struct strvec *strings);
json_t *json_hex(const void *data, size_t size);
/* A number; past INT64_MAX, which readers mangle, a string of digits. */
json_t *json_u64(uint64_t value);
/* {id, message, wanted, found, fix}, or null for NULL. */
json_t *json_fault(const struct error *fault);

/* These take over `value`, and turn NULL into "out of memory". */
MUST_CHECK struct error *json_push(json_t *array, json_t *value);
MUST_CHECK struct error *json_put(json_t *object, const char *key, json_t *value);
MUST_CHECK struct error *json_print(json_t *value);
