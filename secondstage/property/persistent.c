/* The persistent file's format: a protocol buffer of records, each with a name and a value. */
#include "secondstage/property/persistent.h"

#include "common/protobuf.h"
#include "common/str.h"

#define DAMAGED "persistent-damaged"
#define FIELD_RECORD PROTOBUF_KEY(1, PROTOBUF_SIZED)
#define FIELD_NAME PROTOBUF_KEY(1, PROTOBUF_SIZED)
#define FIELD_VALUE PROTOBUF_KEY(2, PROTOBUF_SIZED)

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

static struct error *parse_record(struct persistent *saved, struct span rest)
{
	const char *name = "", *value = "";

	while (rest.size) {
		struct protobuf_field field;

		if (!protobuf_take(&rest, &field))
			return error_fault(DAMAGED, "a record is cut short or garbled");
		if (field.key == FIELD_NAME || field.key == FIELD_VALUE)
			*(field.key == FIELD_NAME ? &name : &value) = TRY_ALLOC(
				arena_copy(&saved->arena, field.content.data, field.content.size));
	}
	if (!persistent_is_name(name))
		return error_fault(DAMAGED, "'%s' is not a persistent property", name);
	return persistent_put(saved, name, value);
}

struct error *persistent_parse(struct persistent *saved, struct span file)
{
	for (struct span rest = file; rest.size;) {
		size_t offset = file.size - rest.size;
		struct protobuf_field field;

		if (!protobuf_take(&rest, &field))
			return error_fault(DAMAGED, "byte %zu: the file is cut short or garbled",
					   offset);
		if (field.key == FIELD_RECORD)
			TRY_IN(parse_record(saved, field.content), "byte %zu", offset);
	}
	return NULL;
}

struct error *persistent_format(const struct persistent *saved, struct buf *out)
{
	AUTO(buf_free) struct buf fields = { 0 };

	vec_each(each, &saved->records) {
		buf_truncate(&fields, 0);
		protobuf_append_sized(&fields, FIELD_NAME, (*each)->name, strlen((*each)->name));
		protobuf_append_sized(&fields, FIELD_VALUE, (*each)->value, strlen((*each)->value));
		TRY(buf_check(&fields));
		protobuf_append_sized(out, FIELD_RECORD, fields.data, fields.size);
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
