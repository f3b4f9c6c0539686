/* Looks names up in property_info. */
#include "secondstage/property/info.h"

static const void *at(struct span info, uint32_t offset)
{
	return info.data + offset;
}

static const struct property_info_header *header_of(struct span info)
{
	return at(info, 0);
}

static const void *item_at(struct span info, uint32_t array, uint32_t index)
{
	const uint32_t *offsets = at(info, array);

	return at(info, offsets[index]);
}

struct error *property_info_check(struct span info)
{
	if (info.size < sizeof(struct property_info_header) || header_of(info)->size != info.size ||
	    header_of(info)->oldest_reader > PROPERTY_INFO_VERSION)
		return error_new("not a whole " PROPERTY_INFO_FILE " file of version %d",
				 PROPERTY_INFO_VERSION);
	return NULL;
}

/* Finds `length` characters of `piece` in a sorted list of nodes or of entries. */
static const void *search(struct span info, struct property_info_list list, bool of_nodes,
			  const char *piece, size_t length)
{
	for (uint32_t low = 0, high = list.count; low < high;) {
		uint32_t middle = low + (high - low) / 2;
		const void *item = item_at(info, list.offsets, middle);
		const struct property_info_entry *entry =
			of_nodes ? at(info, ((const struct property_info_node *)item)->entry)
				 : item;
		int order = strncmp(at(info, entry->name), piece, length)
				    ?: entry->name_length > length;

		if (!order)
			return item;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

static const struct property_info_entry *
longest_prefix(struct span info, struct property_info_list list, const char *rest)
{
	for (uint32_t i = 0; i < list.count; i++) {
		const struct property_info_entry *entry = item_at(info, list.offsets, i);

		if (!strncmp(at(info, entry->name), rest, entry->name_length))
			return entry;
	}
	return NULL;
}

static void refine(struct property_info_entry *verdict, const struct property_info_entry *entry)
{
	if (entry && entry->context != PROPERTY_INFO_INHERIT)
		verdict->context = entry->context;
	if (entry && entry->type != PROPERTY_INFO_INHERIT)
		verdict->type = entry->type;
}

struct property_match property_info_lookup(struct span info, const char *name)
{
	const struct property_info_node *node = at(info, header_of(info)->root);
	struct property_info_entry verdict = { 0 };

	while (node) {
		size_t length = strcspn(name, ".");

		refine(&verdict, at(info, node->entry));
		refine(&verdict, longest_prefix(info, node->prefixes, name));
		if (!name[length]) {
			refine(&verdict, search(info, node->exact, false, name, length));
			break;
		}
		node = search(info, node->children, true, name, length);
		name += length + 1;
	}
	return (struct property_match){
		.context_index = verdict.context,
		.context = property_info_context(info, verdict.context),
		.type = item_at(info, header_of(info)->types, 1 + verdict.type),
	};
}

uint32_t property_info_context_count(struct span info)
{
	return *(const uint32_t *)at(info, header_of(info)->contexts);
}

const char *property_info_context(struct span info, uint32_t index)
{
	return item_at(info, header_of(info)->contexts, 1 + index);
}
