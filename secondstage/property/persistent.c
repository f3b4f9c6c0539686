/* The persistent file's format: a protocol buffer of records, each with a name and a value. */
#include "secondstage/property/persistent.h"

#include "common/str.h"

#define DAMAGED "persistent-damaged"

/* A field starts with its number and, in three bits, how it is encoded. */
enum encoding {
	ENCODING_VARINT,
	ENCODING_8_BYTES,
	ENCODING_SIZED,
	ENCODING_4_BYTES = 5
};

#define ENCODING_MASK 7
#define SIZED_FIELD(number) ((number) << 3 | ENCODING_SIZED)
#define FIELD_RECORD SIZED_FIELD(1)
#define FIELD_NAME SIZED_FIELD(1)
#define FIELD_VALUE SIZED_FIELD(2)

/* A varint has seven bits a byte, lowest first, and this bit in all but its last. */
#define VARINT_MORE 0x80u

bool persistent_is_name(const char *name)
{
	return str_after(name, "persist.") || str_after(name, PERSISTENT_STAGED_PREFIX);
}

struct error *persistent_put(struct persistent *saved, const char *name, const char *value)
{
	struct persistent_record *record = map_get(&saved->by_name, name);
	const char *copy = TRY_ALLOC(arena_strdup(&saved->arena, value));

	if (!record) {
		record = TRY_ALLOC(arena_alloc(&saved->arena, sizeof(*record)));
		record->name = TRY_ALLOC(arena_strdup(&saved->arena, name));
		TRY(map_put(&saved->by_name, record->name, record));
		TRY(vec_push(&saved->records, record));
	}
	record->value = copy;
	return NULL;
}

static bool take_bytes(struct span *rest, uint64_t size, struct span *bytes)
{
	return span_slice(*rest, 0, size, bytes) &&
	       span_slice(*rest, size, rest->size - size, rest);
}

static bool take_varint(struct span *rest, uint64_t *value)
{
	struct span byte;

	*value = 0;
	for (unsigned shift = 0; shift < 64 && take_bytes(rest, 1, &byte); shift += 7) {
		*value |= (uint64_t)(*byte.data & ~VARINT_MORE) << shift;
		if (!(*byte.data & VARINT_MORE))
			return true;
	}
	return false;
}

/* Takes any field, so that those of a later Android can be passed over. */
static bool take_field(struct span *rest, uint64_t *field, struct span *content)
{
	uint64_t number;

	if (!take_varint(rest, field) || *field <= ENCODING_MASK)
		return false;
	switch (*field & ENCODING_MASK) {
	case ENCODING_VARINT:
		return take_varint(rest, &number);
	case ENCODING_8_BYTES:
		return take_bytes(rest, 8, content);
	case ENCODING_SIZED:
		return take_varint(rest, &number) && take_bytes(rest, number, content);
	case ENCODING_4_BYTES:
		return take_bytes(rest, 4, content);
	default:
		return false;
	}
}

static struct error *parse_record(struct persistent *saved, struct span rest)
{
	const char *name = "", *value = "";

	while (rest.size) {
		struct span text = { 0 };
		uint64_t field;

		if (!take_field(&rest, &field, &text))
			return error_fault(DAMAGED, "a record is cut short or garbled");
		if (field == FIELD_NAME || field == FIELD_VALUE)
			*(field == FIELD_NAME ? &name : &value) =
				TRY_ALLOC(arena_copy(&saved->arena, text.data, text.size));
	}
	if (!persistent_is_name(name))
		return error_fault(DAMAGED, "'%s' is not a persistent property", name);
	return persistent_put(saved, name, value);
}

struct error *persistent_parse(struct persistent *saved, struct span file)
{
	for (struct span rest = file; rest.size;) {
		size_t offset = file.size - rest.size;
		struct span record = { 0 };
		uint64_t field;

		if (!take_field(&rest, &field, &record))
			return error_fault(DAMAGED, "byte %zu: the file is cut short or garbled",
					   offset);
		if (field == FIELD_RECORD)
			TRY_IN(parse_record(saved, record), "byte %zu", offset);
	}
	return NULL;
}

static void append_field(struct buf *out, uint8_t field, const void *data, size_t size)
{
	size_t rest = size;

	buf_append(out, &field, 1);
	do {
		uint8_t byte = (uint8_t)(rest >= VARINT_MORE ? rest | VARINT_MORE : rest);

		buf_append(out, &byte, 1);
	} while (rest >>= 7);
	buf_append(out, data, size);
}

struct error *persistent_format(const struct persistent *saved, struct buf *out)
{
	AUTO(buf_free) struct buf fields = { 0 };

	vec_each(each, &saved->records) {
		buf_truncate(&fields, 0);
		append_field(&fields, FIELD_NAME, (*each)->name, strlen((*each)->name));
		append_field(&fields, FIELD_VALUE, (*each)->value, strlen((*each)->value));
		TRY(buf_check(&fields));
		append_field(out, FIELD_RECORD, fields.data, fields.size);
	}
	return buf_check(out);
}

void persistent_free(struct persistent *saved)
{
	map_free(&saved->by_name);
	vec_free(&saved->records);
	arena_free(&saved->arena);
	*saved = (struct persistent){ 0 };
}
