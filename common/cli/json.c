/* Values that jansson would refuse, and printing. */
#include "common/cli/json.h"

#include <inttypes.h>
#include <string.h>

#include "common/buf.h"
#include "common/utf8.h"

static json_t *string_from(const struct buf *text)
{
	return text->failed ? NULL : json_stringn(buf_text(text), text->size);
}

json_t *json_text_sized(const void *data, size_t size)
{
	AUTO(buf_free) struct buf clean = { 0 };
	const uint8_t *bytes = data;

	for (size_t at = 0; at < size;) {
		size_t length = utf8_length(bytes + at, size - at);

		if (length)
			buf_append(&clean, bytes + at, length);
		else
			buf_puts(&clean, "\xef\xbf\xbd");
		at += MAX(length, 1);
	}
	return string_from(&clean);
}

json_t *json_text(const char *string)
{
	return string ? json_text_sized(string, strlen(string)) : json_null();
}

json_t *json_texts(const struct strvec *strings)
{
	json_auto_t *array = json_array();

	vec_each(string, strings)
		if (json_array_append_new(array, json_text(*string)))
			return NULL;
	return TAKE(array);
}

json_t *json_hex(const void *data, size_t size)
{
	AUTO(buf_free) struct buf hex = { 0 };

	buf_hex(&hex, data, size);
	return string_from(&hex);
}

json_t *json_u64(uint64_t value)
{
	return value > INT64_MAX ? json_sprintf("%" PRIu64, value)
				 : json_integer((json_int_t)value);
}

json_t *json_fault(const struct error *fault)
{
	if (!fault)
		return json_null();
	return json_pack("{so so so so so}", "id", json_text(fault->id), "message",
			 json_text(fault->message), "wanted", json_text(fault->wanted), "found",
			 json_text(fault->found), "fix", json_text(fault->fix));
}

struct error *json_push(json_t *array, json_t *value)
{
	return json_array_append_new(array, value) ? error_no_memory() : NULL;
}

struct error *json_put(json_t *object, const char *key, json_t *value)
{
	json_auto_t *name = json_text(key);

	return json_object_set_new(object, json_string_value(name), value) ? error_no_memory()
									   : NULL;
}

struct error *json_print(json_t *value)
{
	json_auto_t *owned = TRY_ALLOC(value);

	if (json_dumpf(owned, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY) || putchar('\n') == EOF)
		return error_errno("writing standard output");
	return NULL;
}
