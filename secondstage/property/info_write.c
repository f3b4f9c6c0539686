/* Writes property_info, from rules sorted so that each node's lie together in the file's order. */
#include "secondstage/property/contexts.h"
#include "secondstage/property/info.h"

#define WORD sizeof(uint32_t)

/* What a rule is to the node that its name has been followed to. */
enum role {
	ROLE_SELF,
	ROLE_PREFIX,
	ROLE_EXACT,
	ROLE_BELOW
};

struct item {
	const struct property_rule *rule;
	size_t position;
};

/* Rules whose names start with the same `depth` characters. */
struct run {
	const struct item *first, *end;
	size_t depth;
};

struct writer {
	struct buf *out;
	struct strvec contexts, types;
	struct map seen;
};

static enum role role_at(const struct item *item, size_t depth)
{
	const char *rest = item->rule->name + depth;

	if (strchr(rest, '.'))
		return ROLE_BELOW;
	if (item->rule->exact)
		return ROLE_EXACT;
	return *rest ? ROLE_PREFIX : ROLE_SELF;
}

static int compare_sizes(size_t a, size_t b)
{
	return (a > b) - (a < b);
}

static int compare_items(const void *left, const void *right)
{
	const struct item *a = left, *b = right;
	const char *a_name = a->rule->name, *b_name = b->rule->name;
	size_t depth = 0;

	for (size_t i = 0; a_name[i] && a_name[i] == b_name[i]; i++)
		if (a_name[i] == '.')
			depth = i + 1;

	enum role role = role_at(a, depth);
	size_t a_length = strcspn(a_name + depth, "."), b_length = strcspn(b_name + depth, ".");

	if (role != role_at(b, depth))
		return compare_sizes(role, role_at(b, depth));
	if (role == ROLE_PREFIX)
		return compare_sizes(b_length, a_length) ?: compare_sizes(a->position, b->position);
	return memcmp(a_name + depth, b_name + depth, MIN(a_length, b_length))
		       ?: compare_sizes(a_length, b_length);
}

static uint32_t reserve(struct buf *out, size_t size)
{
	size_t offset = out->size;

	buf_extend(out, (size_t)round_up(size, WORD));
	return (uint32_t)offset;
}

static void fill(struct buf *out, size_t offset, const void *data, size_t size)
{
	if (!out->failed)
		memcpy(out->data + offset, data, size);
}

static void fill_slot(struct buf *out, uint32_t array, size_t index, uint32_t value)
{
	fill(out, array + index * WORD, &value, WORD);
}

static uint32_t write_string(struct buf *out, const char *string, size_t length)
{
	uint32_t offset = reserve(out, length + 1);

	fill(out, offset, string, length);
	return offset;
}

/* Leaves `strings` sorted, as in the file. */
static uint32_t write_table(struct buf *out, struct strvec *strings)
{
	size_t count = strings->count;

	strvec_sort(strings);

	uint32_t table = reserve(out, (1 + count) * WORD);

	fill_slot(out, table, 0, (uint32_t)count);
	for (size_t i = 0; i < count; i++)
		fill_slot(out, table, 1 + i,
			  write_string(out, strings->items[i], strlen(strings->items[i])));
	return table;
}

static int compare_to_string(const void *key, const void *item)
{
	return strcmp(key, *(const char *const *)item);
}

static uint32_t index_in(const struct strvec *table, const char *string)
{
	const char **found =
		bsearch(string, table->items, table->count, sizeof(*found), compare_to_string);

	return found && *string ? (uint32_t)(found - table->items) : PROPERTY_INFO_INHERIT;
}

/* `name` ends at a dot. */
static uint32_t write_entry(struct writer *writer, const char *name,
			    const struct property_rule *rule)
{
	uint32_t offset = reserve(writer->out, sizeof(struct property_info_entry));
	size_t length = strcspn(name, ".");
	struct property_info_entry entry = {
		.name = write_string(writer->out, name, length),
		.name_length = (uint32_t)length,
		.context = index_in(&writer->contexts, rule ? rule->context : ""),
		.type = index_in(&writer->types, rule ? rule->type : ""),
	};

	fill(writer->out, offset, &entry, sizeof(entry));
	return offset;
}

/* Takes the rules of one role off the front of `run`. */
static struct property_info_list write_entries(struct writer *writer, struct run *run,
					       enum role role)
{
	struct property_info_list list = { 0 };

	while (run->first + list.count < run->end &&
	       role_at(run->first + list.count, run->depth) == role)
		list.count++;
	list.offsets = reserve(writer->out, list.count * WORD);
	for (uint32_t i = 0; i < list.count; i++) {
		const struct property_rule *rule = run->first++->rule;

		fill_slot(writer->out, list.offsets, i,
			  write_entry(writer, rule->name + run->depth, rule));
	}
	return list;
}

static struct run take_child(struct run *run)
{
	const char *name = run->first->rule->name;
	struct run child = { run->first,
			     .depth = run->depth + strcspn(name + run->depth, ".") + 1 };

	while (run->first < run->end && !strncmp(run->first->rule->name, name, child.depth))
		run->first++;
	child.end = run->first;
	return child;
}

static uint32_t write_node(struct writer *writer, const char *name, struct run run,
			   const struct property_rule *own)
{
	struct property_info_node node = { 0 };
	uint32_t offset = reserve(writer->out, sizeof(node));

	if (run.first < run.end && role_at(run.first, run.depth) == ROLE_SELF)
		own = run.first++->rule;
	node.entry = write_entry(writer, name, own);
	node.prefixes = write_entries(writer, &run, ROLE_PREFIX);
	node.exact = write_entries(writer, &run, ROLE_EXACT);
	for (struct run rest = run; rest.first < rest.end; take_child(&rest))
		node.children.count++;
	node.children.offsets = reserve(writer->out, node.children.count * WORD);
	for (uint32_t i = 0; i < node.children.count; i++) {
		const char *piece = run.first->rule->name + run.depth;

		fill_slot(writer->out, node.children.offsets, i,
			  write_node(writer, piece, take_child(&run), NULL));
	}
	fill(writer->out, offset, &node, sizeof(node));
	return offset;
}

/* No type looks like a context, so one set serves both lists. */
static struct error *note_string(struct writer *writer, struct strvec *list, const char *string)
{
	if (map_get(&writer->seen, string))
		return NULL;
	TRY(map_put(&writer->seen, string, list));
	return vec_push(list, string);
}

static struct error *note_strings(struct writer *writer, const struct property_rule *rule)
{
	TRY(note_string(writer, &writer->contexts, rule->context));
	return note_string(writer, &writer->types, rule->type);
}

static void writer_free(struct writer *writer)
{
	vec_free(&writer->contexts);
	vec_free(&writer->types);
	map_free(&writer->seen);
}

struct error *property_contexts_serialize(const struct property_contexts *contexts, struct buf *out)
{
	static const struct property_rule defaults = { .context = PROPERTY_DEFAULT_CONTEXT,
						       .type = PROPERTY_DEFAULT_TYPE };
	struct property_info_header header = { .version = PROPERTY_INFO_VERSION,
					       .oldest_reader = PROPERTY_INFO_VERSION };
	AUTO(writer_free) struct writer writer = { .out = out };
	size_t count = contexts->rules.count;
	AUTO_FREE struct item *items = TRY_ALLOC(calloc(count + 1, sizeof(*items)));

	TRY(note_strings(&writer, &defaults));
	for (size_t i = 0; i < count; i++) {
		items[i] = (struct item){ contexts->rules.items[i], i };
		TRY(note_strings(&writer, items[i].rule));
	}
	qsort(items, count, sizeof(*items), compare_items);

	reserve(out, sizeof(header));
	header.contexts = write_table(out, &writer.contexts);
	header.types = write_table(out, &writer.types);
	header.root =
		write_node(&writer, "root", (struct run){ items, items + count, 0 }, &defaults);
	header.size = (uint32_t)out->size;
	fill(out, 0, &header, sizeof(header));
	return buf_check(out);
}
