/* Parses descriptors, from a table of their layouts. */
#include "avb/format.h"
#include "common/str.h"

#define MEMBER(name) offsetof(struct avb_descriptor, name)
#define NUMBER(name) FIELD_NUMBER, sizeof(((struct avb_descriptor *)0)->name), MEMBER(name)
#define HASH_NAME FIELD_HASH_NAME, DESCRIPTOR_HASH_NAME_SIZE, MEMBER(hash_name)
#define NAME(width) FIELD_TEXT, width, MEMBER(name)
#define BYTES(name, width) FIELD_BYTES, width, MEMBER(name)

/* clang-format off */
static const struct avb_layout layouts[] = {
	[AVB_TAG_PROPERTY] = { 16, true, { { NAME(8) }, { BYTES(value, 8) } } },
	[AVB_TAG_HASHTREE] = { 164, false, {
		{ NUMBER(verity_version) }, { NUMBER(image_size) },
		{ NUMBER(tree_offset) }, { NUMBER(tree_size) },
		{ NUMBER(data_block_size) }, { NUMBER(hash_block_size) },
		{ NUMBER(fec_roots) }, { NUMBER(fec_offset) }, { NUMBER(fec_size) },
		{ HASH_NAME }, { NAME(4) }, { BYTES(salt, 4) }, { BYTES(digest, 4) },
		{ NUMBER(flags) } } },
	[AVB_TAG_HASH] = { 116, false, {
		{ NUMBER(image_size) },
		{ HASH_NAME }, { NAME(4) }, { BYTES(salt, 4) }, { BYTES(digest, 4) },
		{ NUMBER(flags) } } },
	[AVB_TAG_CMDLINE] = { 8, false, { { NUMBER(flags) }, { BYTES(value, 4) } } },
	[AVB_TAG_CHAIN] = { 76, false, {
		{ NUMBER(rollback_location) }, { NAME(4) }, { BYTES(value, 4) },
		{ NUMBER(flags) } } },
};
/* clang-format on */

struct reader {
	const struct avb_layout *layout;
	struct arena *arena;
	const uint8_t *fixed;
	struct span data;
};

const struct avb_layout *avb_layout_of(uint64_t tag)
{
	return tag < ARRAY_SIZE(layouts) ? &layouts[tag] : NULL;
}

static struct error *take_data(struct reader *reader, uint64_t size, struct span *piece)
{
	size_t end = reader->layout->terminated;

	if (!range_fits(size, end, reader->data.size))
		return error_new("a field of %llu bytes has only %zu left for it",
				 (unsigned long long)size, reader->data.size);
	*piece = (struct span){ reader->data.data, (size_t)size };
	reader->data.data += piece->size + end;
	reader->data.size -= piece->size + end;
	return NULL;
}

static struct error *take_text(struct reader *reader, uint64_t size, const char **text)
{
	struct span piece;

	TRY(take_data(reader, size, &piece));
	/* Cut short at a NUL, one name would pass for another. */
	if (memchr(piece.data, 0, piece.size))
		return error_new("its name holds a NUL byte");
	*text = TRY_ALLOC(arena_copy(reader->arena, piece.data, piece.size));
	return NULL;
}

static struct error *read_field(struct reader *reader, const struct avb_field *field, void *member)
{
	bool narrow = field->width == sizeof(uint32_t);
	uint64_t number = narrow ? load_be32(reader->fixed) : load_be64(reader->fixed);

	if (field->kind == FIELD_TEXT)
		return take_text(reader, number, member);
	if (field->kind == FIELD_BYTES)
		return take_data(reader, number, member);
	if (field->kind == FIELD_HASH_NAME)
		*(char **)member =
			TRY_ALLOC(arena_copy(reader->arena, reader->fixed, field->width));
	else if (narrow)
		*(uint32_t *)member = (uint32_t)number;
	else
		*(uint64_t *)member = number;
	return NULL;
}

static struct error *read_fields(struct avb_descriptor *descriptor, struct arena *arena)
{
	const struct avb_layout *layout = avb_layout_of(descriptor->tag);

	if (!layout)
		return NULL;

	struct span raw = descriptor->raw;
	size_t data_at = DESCRIPTOR_HEADER_SIZE + layout->fixed_size;

	if (raw.size < data_at)
		return error_new("it has %zu bytes, and its kind needs %zu", raw.size, data_at);

	struct span data = { raw.data + data_at, raw.size - data_at };
	struct reader reader = { layout, arena, raw.data + DESCRIPTOR_HEADER_SIZE, data };

	for (const struct avb_field *field = layout->fields; field->width; field++) {
		TRY(read_field(&reader, field, (char *)descriptor + field->member));
		reader.fixed += field->width;
	}
	return NULL;
}

static struct error *parse_one(struct span rest, struct arena *arena,
			       struct avb_descriptor *descriptor)
{
	if (rest.size < DESCRIPTOR_HEADER_SIZE)
		return error_new("its header is cut short");

	uint64_t size = load_be64(rest.data + sizeof(descriptor->tag));

	if (size % DESCRIPTOR_ALIGNMENT || !range_fits(DESCRIPTOR_HEADER_SIZE, size, rest.size))
		return error_new(
			"its size of %llu is not a multiple of %u within the %zu bytes left",
			(unsigned long long)size, DESCRIPTOR_ALIGNMENT,
			rest.size - DESCRIPTOR_HEADER_SIZE);
	descriptor->tag = load_be64(rest.data);
	descriptor->raw = (struct span){ rest.data, DESCRIPTOR_HEADER_SIZE + (size_t)size };
	return read_fields(descriptor, arena);
}

struct error *avb_descriptors_parse(struct span bytes, struct arena *arena,
				    struct avb_descriptors *list)
{
	while (bytes.size) {
		struct avb_descriptor descriptor = { 0 };

		TRY_IN(parse_one(bytes, arena, &descriptor), "descriptor %zu", list->count + 1);
		TRY(vec_push(list, descriptor));
		bytes.data += descriptor.raw.size;
		bytes.size -= descriptor.raw.size;
	}
	return NULL;
}

const struct avb_descriptor *avb_descriptors_find(const struct avb_descriptors *list,
						  enum avb_tag tag, const char *name)
{
	vec_each(descriptor, list) {
		if (descriptor->tag == tag && (!name || str_equal(descriptor->name, name)))
			return descriptor;
	}
	return NULL;
}
