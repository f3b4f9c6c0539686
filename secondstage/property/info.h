/* bionic's property_info: a trie from names to contexts and types, in the CPU's byte order. */
#pragma once

#include "common/bytes.h"
#include "common/error.h"

#define PROPERTY_INFO_FILE "property_info"
#define PROPERTY_INFO_VERSION 1
/* In place of an index: the enclosing prefix decides. */
#define PROPERTY_INFO_INHERIT UINT32_MAX

/* Every offset counts from the start of the file and is a multiple of four. */
struct property_info_header {
	uint32_t version, oldest_reader, size;
	uint32_t contexts, types; /* each a count, then the offsets of that many sorted strings */
	uint32_t root;
};

struct property_info_entry {
	uint32_t name, name_length, context, type;
};

struct property_info_list {
	uint32_t count, offsets;
};

/* One for each piece of a name that is followed by a dot. */
struct property_info_node {
	uint32_t entry;
	struct property_info_list children; /* nodes, sorted */
	struct property_info_list prefixes; /* entries, longest first */
	struct property_info_list exact;    /* entries, sorted */
};

/* The strings point into the file. */
struct property_match {
	uint32_t context_index;
	const char *context;
	const char *type;
};

/* Checks the header. Like bionic, the rest trust a file that only init can have written. */
MUST_CHECK struct error *property_info_check(struct span info);
struct property_match property_info_lookup(struct span info, const char *name);
uint32_t property_info_context_count(struct span info);
const char *property_info_context(struct span info, uint32_t index);
